#include "kernels/densities.h"

#include "check.h"

enum { ROWS = 40, STRIDE = 43, WIDEST = 7, SIZE = STRIDE * WIDEST };
enum { SUBNORMAL_ROW = 1, NAN_ROW = 10, EMPTY_ROW = 19, INVALID_ROW = 36 };
static double given[SIZE], panel[SIZE], log_scale[ROWS], mean[ROWS];

static void check_relative_densities(int width, int is_log) {
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE;
        /* Logarithms are multiples of 1/64, so that their differences are exact. */
        given[at] = is_log ? floor(uniform(0, 3000)) / 64 - 100 * i
                           : ldexp(uniform(0, 1), i == SUBNORMAL_ROW ? -1040 : 40 * (i - 20));
        if (i == EMPTY_ROW || (at > STRIDE && at % 5 == 0)) given[at] = is_log ? -INFINITY : 0;
    }
    given[(width - 1) * STRIDE + NAN_ROW] = NAN;
    given[(width - 1) * STRIDE + INVALID_ROW] = is_log ? INFINITY : -1;
    memcpy(panel, given, sizeof panel);
    LB_DISPATCH(relative_densities)(ROWS, panel, STRIDE, width, is_log, log_scale, mean);
    for (int i = 0; i < ROWS; i++) {
        real top = -INFINITY, total = 0;
        if (i == NAN_ROW || i == EMPTY_ROW || i == INVALID_ROW) {
            compare(mean[i], NAN);
            continue;
        }
        for (int j = 0; j < width; j++) top = fmaxl(top, given[j * STRIDE + i]);
        for (int at = i; at < width * STRIDE; at += STRIDE) {
            real share = is_log ? expl(given[at] - top) : given[at] / top;
            compare(panel[at], share);
            total += share;
        }
        compare(log_scale[i], is_log ? top : logl(top));
        compare(mean[i], total / width);
    }
}

static void check_mixture_rows(double least) {
    double density[ROWS], weight[ROWS], slope[ROWS], root[ROWS], totals[LB_MIXTURE_TOTALS];
    real exact[LB_MIXTURE_TOTALS] = {0};
    draw(density, ROWS, 0, 1);
    draw(mean, ROWS, 0, 1);
    draw(log_scale, ROWS, 0, 100);
    draw(weight, ROWS, 0, 3);
    LB_DISPATCH(mixture_rows)(ROWS, density, mean, log_scale, weight, least, slope, root, totals);
    for (int i = 0; i < ROWS; i++) {
        real w = weight[i];
        exact[LB_VALUE] += w * logl(density[i]);
        exact[LB_NULL_VALUE] += w * logl(mean[i]);
        exact[LB_LOG_SCALE] += w * log_scale[i];
        exact[LB_WEIGHT] += w;
        compare(slope[i], w / density[i]);
        compare(root[i], sqrtl(w / density[i] / fmaxl(density[i], w * least)));
    }
    for (int k = 0; k < LB_MIXTURE_TOTALS; k++) compare(totals[k], exact[k]);
}

int main(void) {
    for (int width = 1; width <= WIDEST; width++)
        for (int is_log = 0; is_log < 2; is_log++) check_relative_densities(width, is_log);
    report("relative_densities", 4);
    check_mixture_rows(0);
    check_mixture_rows(0.3);
    report("mixture_rows", 8);
    return failures != 0;
}

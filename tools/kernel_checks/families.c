#include "kernels/families.h"

#include "check.h"
#include "kernels/extremes.h"
#include "kernels/links.h"
#include "kernels/normalisers.h"

enum { COUNT = 4000 };
static double x[COUNT], y[COUNT], weight[COUNT], first[COUNT], second[COUNT];

typedef struct {
    real value, slope, curvature;
} Row;

static real logistic(real eta) { return 1 / (1 + expl(-eta)); }
static real normal(real eta) { return erfcl(-eta / sqrtl(2)) / 2; }
static real density(real eta) { return expl(-eta * eta / 2) / sqrtl(2 * acosl(-1)); }
static real erfcx(real size) { return expl(size * size) * erfcl(size); }

static Row logistic_success(real eta) {
    return (Row){-log1pl(expl(-eta)), logistic(-eta), logistic(eta) * logistic(-eta)};
}

static Row probit_success(real eta) {
    real slope = density(eta) / normal(eta);
    return (Row){eta < 0 ? logl(normal(eta)) : log1pl(-normal(-eta)), slope, slope * (slope + eta)};
}

static Row binary_row(Row success(real), real eta, real share) {
    Row won = success(eta), lost = success(-eta);
    return (Row){share * won.value + (1 - share) * lost.value,
                 share * won.slope - (1 - share) * lost.slope,
                 share * won.curvature + (1 - share) * lost.curvature};
}

static Row logistic_row(real eta, real share) { return binary_row(logistic_success, eta, share); }
static Row probit_row(real eta, real share) { return binary_row(probit_success, eta, share); }
static Row poisson_row(real eta, real events) {
    return (Row){events * eta - expl(eta), events - expl(eta), expl(eta)};
}

/* A third each: from the whole interval, from near 0, and of any magnitude. */
static void fill(double low, double high) {
    for (int i = 0; i < COUNT; i++) {
        do {
            double any_size = uniform(-1, 1) * exp2(uniform(-1074, 1023));
            x[i] = i % 3 == 0 ? uniform(low, high) : i % 3 == 1 ? uniform(-3, 3) : any_size;
        } while (x[i] < low || x[i] > high);
        y[i] = i > COUNT / 2 && i % 7 == 0 ? uniform(0, 1) : uniform(0, 1) < 0.5;
        weight[i] = i < COUNT / 4 ? 1 : uniform(1, 3);
    }
}

static void check_pointwise(const char *name, void kernel LB_POINTWISE_ARGUMENTS, real exact(real),
                            double low, double high, double allowed_ulp) {
    const double limits[] = {NAN, 0, -0.0, -1, -2, INFINITY, -INFINITY};
    fill(low, high);
    memcpy(x, limits, exact == erfcx ? 2 * sizeof *limits : sizeof limits);
    kernel(COUNT - 1, x, first);
    for (int i = 0; i < COUNT - 1; i++) compare(first[i], exact(x[i]));
    report(name, allowed_ulp);
}

static void check_rows(const char *name, double kernel(lb_rows), Row exact(real, real),
                       double reach, double allowed_ulp) {
    fill(-reach, reach);
    for (int start = 0; start < COUNT; start += 80) {
        real sum = 0;
        double value = kernel((lb_rows){80, x + start, y + start, weight + start, first + start,
                                        second + start, NULL, 0, NULL});
        for (int i = start; i < start + 80; i++) {
            Row row = exact(x[i], y[i]);
            /* Where two terms cancel, the error is that of the terms. */
            int cancels = y[i] > 0 && (y[i] < 1 || exact == poisson_row);
            sum += weight[i] * row.value;
            compare_at_scale(first[i], weight[i] * row.slope,
                             weight[i] * (fabsl(row.slope) + cancels));
            compare(second[i], weight[i] * row.curvature);
        }
        compare(value, sum);
    }
    report(name, allowed_ulp);
}

static void check_other_sums_and_curvatures(void) {
    fill(-37, 37);
    LB_DISPATCH(probit_rows)((lb_rows){COUNT, x, y, weight, second, NULL, first, 0, NULL});
    for (int i = 0; i < COUNT; i++)
        compare(first[i], weight[i] * powl(density(x[i]), 2) / (normal(x[i]) * normal(-x[i])));
    report("probit_rows, expected", 16);

    LB_DISPATCH(jaakkola_jordan_rows)((lb_rows){COUNT, x, y, weight, NULL, first, NULL, 0, NULL});
    for (int i = 0; i < COUNT; i++)
        compare(first[i], weight[i] * (x[i] ? tanhl(x[i] / 2.0L) / (2 * x[i]) : 0.25));
    report("jaakkola_jordan_rows", 5);

    real sum = 0;
    for (int i = 0; i < 101; i++) {
        y[i] = i % 3 ? floor(uniform(0, 400)) : uniform(0, 20);
        sum += weight[COUNT / 2 + i] * lgammal(y[i] + 1.0L);
    }
    compare(LB_DISPATCH(log_factorial_sum)(101, y, weight + COUNT / 2), sum);
    report("log_factorial_sum", 8);
}

static void check_pearson(void) {
    real sum = 0;
    draw(x, 80, -5, 0);
    for (int i = 0; i < 80; i++) {
        y[i] = i % 2 * (2 + i % 5);
        sum += weight[COUNT / 2 + i] * powl(y[i] - expl(x[i]), 2) / expl(x[i]);
    }
    lb_rows rows = {80, x, y, weight + COUNT / 2, first, NULL, second, 0, NULL};
    LB_DISPATCH(poisson_rows)(rows);
    compare(LB_DISPATCH(pearson_sum)(rows), sum);
    report("pearson_sum", 8);
}

/* Tweedie's power 1.5 under the square root, and the negative binomial's theta. */
static void check_deviances(void) {
    static double changed[3][80];
    lb_rows rows = {80, x, y, weight, first, second, NULL, 1.5, NULL};
    lb_theta_sums sums = {0};
    real deviance = 0, counts_deviance = 0, saturated = 0;
    draw(x, 80, 0.5, 3);
    for (int i = 0; i < 80; i++) {
        real mean = (real)x[i] * x[i], count = y[i] = i % 13;
        deviance += weight[i] * 4 * powl(sqrtl(count) - x[i], 2) / x[i];
        counts_deviance += weight[i] * 2 * ((count ? count * logl(count / mean) : 0) -
                                            (count + 1.5) * logl((count + 1.5) / (mean + 1.5)));
        saturated += weight[i] * (lgammal(count + 1.5) - lgammal(1.5) + count + 1.5 * logl(1.5) -
                                  (count + 1.5) * logl(count + 1.5));
    }
    LB_DISPATCH(change_link)(rows, LB_SQRT, LB_LOG, changed[0], changed[1], changed[2]);
    rows.eta = changed[0];
    compare(-2 * LB_DISPATCH(negative_binomial_exact_rows)(rows), counts_deviance);
    compare(-2 * LB_DISPATCH(tweedie_exact_rows)(rows), deviance);
    LB_DISPATCH(chain_rule)(rows, changed[1], changed[2]);
    for (int i = 0; i < 80; i++)
        compare_at_scale(first[i], weight[i] * 2 * (y[i] / ((real)x[i] * x[i]) - 1), 100);
    compare(LB_DISPATCH(saturated_counts)(80, y, weight, 1.5, &sums), saturated);
    report("deviances", 32);
}

static void check_extremes(void) {
    for (int trial = 0; trial < 200; trial++) {
        double greatest_y = trial % 2 ? 1 : INFINITY;
        double found[2] = {uniform(0, 1), uniform(0, 1)}, largest = found[0], wrong = found[1];
        draw(x, 16, -1, 1);
        for (int i = 0; i < 16; i++) {
            y[i] = floor(uniform(0, 3)) / 2;
            largest = fmax(largest, fabs(x[i]));
            if (x[i] < 0 ? y[i] != 0 : y[i] != greatest_y) wrong = fmax(wrong, fabs(x[i]));
        }
        LB_DISPATCH(extreme_moves)(16, x, y, 0, greatest_y, found);
        compare(found[0], largest);
        compare(found[1], wrong);
    }
    report("extreme_moves", 0);
}

int main(void) {
    check_pointwise("exp", LB_DISPATCH(exp_mean), expl, -760, 720, 1.5);
    check_pointwise("log", LB_DISPATCH(log_each), logl, 0, 1.7e308, 3);
    check_pointwise("log1p", LB_DISPATCH(log1p_each), log1pl, -1, 1.7e308, 3);
    check_pointwise("erfcx", LB_DISPATCH(erfcx_each), erfcx, 0, 30, 6);
    check_pointwise("logistic_mean", LB_DISPATCH(logistic_mean), logistic, -760, 50, 3);
    check_pointwise("probit_mean", LB_DISPATCH(probit_mean), normal, -40, 10, 10);
    check_rows("logistic_rows", LB_DISPATCH(logistic_rows), logistic_row, 699, 8);
    check_rows("probit_rows", LB_DISPATCH(probit_rows), probit_row, 37, 16);
    check_rows("poisson_rows", LB_DISPATCH(poisson_rows), poisson_row, 699, 8);
    check_other_sums_and_curvatures();
    check_pearson();
    check_deviances();
    check_extremes();
    return failures != 0;
}

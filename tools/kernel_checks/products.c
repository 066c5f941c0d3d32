#include "kernels/products.h"

#include "check.h"

/* The stride is odd, so that columns are unaligned. */
enum { ROWS = 40, STRIDE = 43, WIDEST = 19, SIZE = STRIDE * WIDEST };
static double a[SIZE], b[SIZE], before[SIZE], out[SIZE], scratch[STRIDE * LB_GRAM_COLUMNS];

/* Positive entries leave nothing to cancel, so sums can be judged in ulp. */
static void fill(void) {
    for (int i = 0; i < SIZE; i++) {
        a[i] = uniform(0, 1);
        b[i] = uniform(0, 1);
        out[i] = before[i] = uniform(0, 1);
    }
}

static long double plain_dot(int count, const double *x, int step, const double *y) {
    long double sum = 0;
    for (int i = 0; i < count; i++) sum += (long double)x[i * step] * y[i];
    return sum;
}

static void check_panel_product(int width, int k) {
    LB_DISPATCH(panel_product)(ROWS, a, STRIDE, width, b, STRIDE, k, out, STRIDE);
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE, j = at / STRIDE, written = i < ROWS && j < k;
        compare(out[at], written ? plain_dot(width, a + i, STRIDE, b + j * STRIDE) : before[at]);
    }
}

static void check_cross_product(int width, int k) {
    LB_DISPATCH(cross_product)(ROWS, a, STRIDE, width, b, STRIDE, k, out, STRIDE);
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE, j = at / STRIDE, count = i < width && j < k ? ROWS : 0;
        compare(out[at], before[at] + plain_dot(count, a + i % WIDEST * STRIDE, 1, b + j * STRIDE));
    }
}

static void check_weighted_gram(int width, int k) {
    const double *weight = b + k;
    LB_DISPATCH(weighted_gram)(ROWS, a, STRIDE, width, weight, scratch, out, STRIDE);
    for (int j = 0; j < width; j++)
        for (int i = j; i < width; i++) {
            long double sum = before[i + j * STRIDE];
            for (int row = 0; row < ROWS; row++)
                sum += (long double)weight[row] * a[row + i * STRIDE] * a[row + j * STRIDE];
            compare(out[i + j * STRIDE], sum);
        }
}

static void check_scale_rows(int width, int k) {
    LB_DISPATCH(scale_rows)(ROWS, a, STRIDE, width, b + k, out, STRIDE);
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE, j = at / STRIDE;
        compare(out[at], i < ROWS && j < width ? a[at] * b[k + i] : before[at]);
    }
}

static void check_vectors(int count, int offset) {
    compare(LB_DISPATCH(dot)(count, a + offset, b), plain_dot(count, a + offset, 1, b));
    real sum = 0;
    for (int i = 0; i < ROWS; i++) sum += a[offset + i];
    compare(LB_DISPATCH(total)(ROWS, a + offset), sum);
    LB_DISPATCH(add_multiple)(count, b[offset], a, out);
    for (int i = 0; i < STRIDE; i++)
        compare(out[i], before[i] + (i < count ? (long double)b[offset] * a[i] : 0));
}

static void over_shapes(const char *name, void check(int, int)) {
    for (int width = 1; width <= WIDEST; width++)
        for (int k = 1; k <= 11; k++) {
            fill();
            check(width, k);
        }
    report(name, 8);
}

int main(void) {
    over_shapes("panel_product", check_panel_product);
    over_shapes("cross_product", check_cross_product);
    over_shapes("weighted_gram", check_weighted_gram);
    over_shapes("scale_rows", check_scale_rows);
    over_shapes("dot, total, add_multiple", check_vectors);
    return failures != 0;
}

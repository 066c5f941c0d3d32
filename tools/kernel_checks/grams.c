#include "kernels/grams.h"

#include "check.h"

/* More rows than go at once, and more columns than one strip holds. */
enum { ROWS = 72, STRIDE = 75, WIDEST = 43, ROOM = 48, SIZE = STRIDE * WIDEST };
static double panel[SIZE], weights[SIZE], before[SIZE], out[SIZE];
static double scratch[LB_FLOAT32_SCRATCH(ROWS, WIDEST)];
static int is_float32;

/* Positive entries leave nothing to cancel, so sums can be judged in ulp. */
static void fill(void) {
    draw(panel, SIZE, 0, 1);
    draw(weights, SIZE, 0, 1);
    draw(before, SIZE, 0, 1);
    memcpy(out, before, sizeof out);
}

static void expect_entry(int at, int i, int j, const double *weight) {
    real sum = before[at];
    for (int row = 0; row < ROWS; row++)
        sum += (real)weight[row] * panel[row + i * STRIDE] * panel[row + j * STRIDE];
    /* Single precision has 29 bits fewer. */
    compare_at_scale(out[at], sum, ldexp(sum, 29 * is_float32));
}

static void check_wide_gram(int width) {
    (is_float32 ? LB_DISPATCH(float32_gram) : LB_DISPATCH(wide_gram))(ROWS, panel, STRIDE, width,
                                                                  weights, scratch, out, STRIDE);
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE, j = at / STRIDE;
        if (i >= width || j >= width) compare(out[at], before[at]);
        else if (i >= j) expect_entry(at, i, j, weights);
    }
}

static void check_many_grams(int width, int k) {
    LB_MANY_GRAMS(is_float32, ROWS, panel, STRIDE, width, weights, STRIDE, k, out, ROOM);
    int at = 0;
    for (int j = 0; j < width; j++)
        for (int i = j; i < width; i++, at += ROOM)
            for (int c = 0; c < k; c++) expect_entry(at + c, i, j, weights + c * STRIDE);
    for (; at < SIZE; at++) compare(out[at], before[at]);
}

static void check_all(void) {
    for (int width = 1; width <= WIDEST; width++) {
        fill();
        check_wide_gram(width);
    }
    report(is_float32 ? "float32_gram" : "wide_gram", 8);
    for (int width = 1; width <= 9; width += 2)
        for (int k = 1; k <= WIDEST; k += 1 + k / 3) {
            fill();
            check_many_grams(width, k);
        }
    report(is_float32 ? "float32_many_grams" : "many_grams", 8);
}

int main(void) {
    for (is_float32 = 0; is_float32 < 2; is_float32++) check_all();
    return failures != 0;
}

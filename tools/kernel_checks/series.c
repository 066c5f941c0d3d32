#include "kernels/series.h"

#include "check.h"

/* Two tiles, the second not full; and candidates that do not fill their last vector. */
enum { TILE = LB_SERIES_ROWS, TERMS = LB_SERIES_TERMS, APART = LB_SERIES_BATCH_SIZE };
enum { ROWS = TILE + 13, WIDTH = 7, SIZE = WIDTH + 1, CANDIDATES = 37, ENTRIES = 64 };

static double exact[2][WIDTH + 2][TILE], doses[ROWS * CANDIDATES], scale[APART], shift[APART];
static float single[2][WIDTH + TERMS][TILE], steps[SIZE][APART];
static ptrdiff_t offsets[APART];
static const lb_series base = {exact[0][0], single[0][0], WIDTH};

/* Positive entries leave nothing to cancel, so sums can be judged in ulp. */
static lb_candidates fill(int by_rows) {
    for (int i = 0; i < ROWS; i++) {
        for (int j = 0; j < WIDTH + TERMS; j++) single[i / TILE][j][i % TILE] = uniform(0, 1);
        for (int j = 0; j < WIDTH + 2; j++)
            exact[i / TILE][j][i % TILE] = single[i / TILE][j][i % TILE];
    }
    draw(doses, ROWS * CANDIDATES, 0, 1);
    for (int k = 0; k < CANDIDATES; k++) {
        scale[k] = 0.5, shift[k] = -0.25;
        for (int j = 0; j < SIZE; j++) steps[j][k] = uniform(0, 0.1);
    }
    steps[WIDTH][5] = 4;
    lb_source source = {(char *)doses, by_rows ? 8 * CANDIDATES : 8, by_rows ? 8 : 8 * ROWS,
                        CANDIDATES, LB_FLOAT64};
    for (int k = 0; k < CANDIDATES; k++) offsets[k] = k * source.column_stride;
    doses[3] = 9, doses[ROWS + 7] = NAN;
    return (lb_candidates){source, offsets, NULL, 0, ROWS, scale, shift, 1, 9};
}

static real entry(const lb_source *source, int k, int i, int j) {
    if (j < WIDTH) return exact[i / TILE][j][i % TILE];
    const char *at = source->data + i * source->row_stride + k * source->column_stride;
    double x = *(const double *)at;
    return x < 9 ? x * scale[k] - shift[k] : 0;
}

static void check_borders(lb_candidates candidates) {
    double sums[ENTRIES][APART] = {{0}};
    LB_DISPATCH(series_borders)(&base, &candidates, sums[0]);
    for (int k = 0; k < CANDIDATES; k++) {
        real expected[ENTRIES] = {0};
        for (int i = 0; i < ROWS; i++) {
            real x = entry(&candidates.source, k, i, WIDTH);
            expected[LB_BORDER_SQUARES] += x * x;
            expected[LB_BORDER_SLOPE] += x * exact[i / TILE][WIDTH][i % TILE];
            for (int j = 0; j < SIZE; j++)
                expected[LB_BORDER_ROW + j] +=
                    x * exact[i / TILE][WIDTH + 1][i % TILE] * entry(&candidates.source, k, i, j);
        }
        for (int e = 0; e < ENTRIES; e++) compare(sums[e][k], expected[e]);
    }
}

static void add_row(const lb_source *source, int k, int i, real *sums) {
    real x[SIZE], move = 0, curvature = 0, slope = 0;
    for (int j = 0; j < SIZE; j++) move += (x[j] = entry(source, k, i, j)) * steps[j][k];
    for (int t = 0; t < TERMS; t++) {
        real term = single[i / TILE][WIDTH + t][i % TILE] * powl(move, t + 1);
        curvature += term;
        slope += term * move / (t + 2);
        sums[LB_REMAINDER_VALUE] += term * move * move / ((t + 2) * (t + 3));
    }
    sums[LB_REMAINDER_EXCESS] += move > LB_SERIES_REACH;
    sums += LB_REMAINDER_GRADIENT;
    for (int j = 0; j < SIZE; j++) *sums++ += slope * x[j];
    for (int j = 0; j < SIZE; j++) *sums++ += curvature * x[j] * x[WIDTH];
    for (int j = 0; j < WIDTH; j++)
        for (int other = j; other < WIDTH; other++) *sums++ += curvature * x[j] * x[other];
}

static void check_remainders(lb_candidates candidates) {
    float sums[ENTRIES][APART] = {{0}};
    LB_DISPATCH(series_remainders)(&base, &candidates, steps[0], 1, sums[0]);
    for (int k = 0; k < CANDIDATES; k++) {
        real expected[ENTRIES] = {0};
        for (int i = 0; i < ROWS; i++) add_row(&candidates.source, k, i, expected);
        compare(sums[LB_REMAINDER_EXCESS][k] > 0, expected[LB_REMAINDER_EXCESS] > 0);
        /* Single precision has 29 bits fewer. */
        for (int e = LB_REMAINDER_VALUE; e < ENTRIES; e++)
            compare_at_scale(sums[e][k], expected[e], ldexp(expected[e], 29));
    }
}

int main(void) {
    for (int by_rows = 0; by_rows < 2; by_rows++) check_borders(fill(by_rows));
    report("series_borders", 8);
    for (int by_rows = 0; by_rows < 2; by_rows++) check_remainders(fill(by_rows));
    report("series_remainders", 16);
    return failures != 0;
}

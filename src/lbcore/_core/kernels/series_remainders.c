#include "vector.h"

typedef float number, total;
typedef float numbers __attribute__((vector_size(sizeof(vec))));
#include "tiles.h"

#include "candidates.h"

typedef int32_t bits __attribute__((vector_size(sizeof(vec))));

enum { ROWS = LB_SERIES_ROWS, TERMS = LB_SERIES_TERMS, SPACING = LB_SERIES_BATCH_SIZE };
/* Rows whose chains of arithmetic run side by side. */
#define ABREAST (2 * VECTORS)

/* A tile's columns, and its series for the curvature and for that integrated once and twice. */
typedef struct {
    const float *columns, *curvature;
    ptrdiff_t width;
    _Alignas(vec) float slope[TERMS * ROWS], value[TERMS * ROWS];
} tile;

INLINE void open_tile(const lb_series *base, ptrdiff_t start, tile *t) {
    t->width = base->width;
    t->columns = base->single + start * (base->width + TERMS);
    t->curvature = t->columns + base->width * ROWS;
    UNROLL for (int k = 0; k < TERMS; k++)
        UNROLL for (int at = k * ROWS; at < (k + 1) * ROWS; at += PER_VECTOR) {
            numbers term = load_numbers(t->curvature + at);
            store_numbers(t->slope + at, term * (1.0f / (k + 2)));
            store_numbers(t->value + at, term * (1.0f / ((k + 2) * (k + 3))));
        }
}

/* move * sum(terms[k] * move^k) */
INLINE void sum_series(const float *terms, const numbers move[ABREAST], numbers sum[ABREAST]) {
    UNROLL for (int r = 0; r < ABREAST; r++) sum[r] = move[r] * terms[(TERMS - 1) * ROWS + r];
    UNROLL for (int r = 0; r < ABREAST; r++) sum[r] += terms[(TERMS - 2) * ROWS + r];
    UNROLL for (int k = TERMS - 3; k >= 0; k--)
        UNROLL for (int r = 0; r < ABREAST; r++) sum[r] = sum[r] * move[r] + terms[k * ROWS + r];
    UNROLL for (int r = 0; r < ABREAST; r++) sum[r] *= move[r];
}

/* For the v-th vector of candidates, writes each row's share of the gradient's remainder and, if
 * wanted, of the Hessian's; `candidate` is then multiplied by the latter. */
INLINE void expand_rows(const tile *t, ptrdiff_t v, const float *steps, strip_row *candidate,
                        strip_row *slope, strip_row *curvature, float *sums, int with_hessian) {
    const numbers own_step = load_numbers(steps + t->width * SPACING);
    const float reach_squared = LB_SERIES_REACH * LB_SERIES_REACH;
    numbers value = {0}, own_slope = {0}, corner = {0};
    bits is_beyond = {0};
    for (int i = 0; i < ROWS; i += ABREAST) {
        numbers move[ABREAST], sum[ABREAST];
        UNROLL for (int r = 0; r < ABREAST; r++) move[r] = candidate[i + r][v] * own_step;
        for (ptrdiff_t j = 0; j < t->width; j++) {
            numbers step = load_numbers(steps + j * SPACING);
            UNROLL for (int r = 0; r < ABREAST; r++) move[r] += step * t->columns[j * ROWS + i + r];
        }
        sum_series(t->value + i, move, sum);
        UNROLL for (int r = 0; r < ABREAST; r++) {
            numbers square = move[r] * move[r];
            is_beyond |= (bits)(reach_squared - square);
            value += sum[r] * square;
        }
        sum_series(t->slope + i, move, sum);
        UNROLL for (int r = 0; r < ABREAST; r++) {
            slope[i + r][v] = sum[r] * move[r];
            own_slope += slope[i + r][v] * candidate[i + r][v];
        }
        if (!with_hessian) continue;
        sum_series(t->curvature + i, move, sum);
        UNROLL for (int r = 0; r < ABREAST; r++) {
            numbers x = candidate[i + r][v];
            curvature[i + r][v] = sum[r];
            candidate[i + r][v] = sum[r] * x;
            corner += candidate[i + r][v] * x;
        }
    }
    add_numbers(sums + LB_REMAINDER_EXCESS * SPACING,
                -__builtin_convertvector(is_beyond >> 31, numbers));
    add_numbers(sums + LB_REMAINDER_VALUE * SPACING, value);
    add_numbers(sums + (LB_REMAINDER_GRADIENT + t->width) * SPACING, own_slope);
    if (with_hessian)
        add_numbers(sums + (LB_REMAINDER_GRADIENT + 2 * t->width + 1) * SPACING, corner);
}

INLINE void add_pair_tiles(const tile *t, const numbers *strip, float *out, ptrdiff_t vectors) {
    _Alignas(vec) float products[COLUMNS * ROWS];
    ptrdiff_t n;
    for (entry at = {0, 0}; at.column < t->width; out += n * SPACING) {
        for (n = 0; n < COLUMNS && at.column < t->width; n++, at = next_entry(at, t->width))
            UNROLL for (int i = 0; i < ROWS; i += PER_VECTOR)
                store_numbers(products + n * ROWS + i,
                              load_numbers(t->columns + at.row * ROWS + i) *
                                  load_numbers(t->columns + at.column * ROWS + i));
        add_tile(ROWS, strip, products, ROWS, n, out, SPACING, vectors);
    }
}

void LB_KERNEL(series_remainders)(const lb_series *base, const lb_candidates *candidates,
                                  const float *steps, int with_hessian, float *sums) {
    const ptrdiff_t width = base->width, size = width + 1;
    strip_row candidate[ROWS], slope[ROWS], curvature[ROWS];
    tile t;
    for (ptrdiff_t start = candidates->start; start < candidates->stop; start += ROWS) {
        open_tile(base, start, &t);
        for (ptrdiff_t j = 0; j < candidates->source.width; j += STRIP_WIDTH) {
            ptrdiff_t vectors = read_candidates(candidates, start, j, candidate);
            float *gradient = sums + LB_REMAINDER_GRADIENT * SPACING + j;
            for (ptrdiff_t v = 0, at = j; v < vectors; v++, at += PER_VECTOR)
                expand_rows(&t, v, steps + at, candidate, slope, curvature, sums + at,
                            with_hessian);
            add_tiles(ROWS, slope[0], t.columns, ROWS, width, gradient, SPACING, vectors);
            if (!with_hessian) continue;
            add_tiles(ROWS, candidate[0], t.columns, ROWS, width, gradient + size * SPACING,
                      SPACING, vectors);
            add_pair_tiles(&t, curvature[0], gradient + 2 * size * SPACING, vectors);
        }
    }
}

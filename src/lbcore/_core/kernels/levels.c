#include "levels.h"

#include "cells.h"

/* Each lane's coefficient, where `effects` starts at level 1. */
INLINE vec look_up(const double *effects, const int32_t *codes) {
#if LANES == 8
    __m256i levels = _mm256_loadu_si256((const void *)codes);
    __m256i places = _mm256_sub_epi32(levels, _mm256_set1_epi32(1));
    __mmask8 present = _mm256_cmpge_epi32_mask(places, _mm256_setzero_si256());
    return _mm512_mask_i32gather_pd(splat(0), present, places, effects, sizeof(double));
#else
    double zero = 0;
    vec v;
    UNROLL for (int lane = 0; lane < LANES; lane++)
        v[lane] = *cell_or(codes[lane] > 0, effects, codes[lane] - 1, &zero);
    return v;
#endif
}

void LB_KERNEL(level_product)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                              const double *coef, double *out) {
    for (ptrdiff_t f = 0; f < n_factors; f++) {
        const lb_factor factor = factors[f];
        for (ptrdiff_t i = 0; i < count; i += LANES)
            store(out + i, load(out + i) + look_up(coef + factor.first, factor.codes + i));
    }
}

/* Additions to one level wait for each other, so several factors take turns. */
INLINE void sum_together(ptrdiff_t count, const lb_factor *factors, const double *values,
                         double *sums, int n) {
    lb_factor local[3];
    double unused[3] = {0};
    UNROLL for (int f = 0; f < n; f++) local[f] = factors[f];
    for (ptrdiff_t i = 0; i < count; i++) {
        double value = values[i];
        UNROLL for (int f = 0; f < n; f++) {
            ptrdiff_t code = local[f].codes[i];
            *cell_or(code > 0, sums + local[f].first, code - 1, unused + f) += value;
        }
    }
}

void LB_KERNEL(level_sums)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *values, double *sums) {
    for (; n_factors >= 3; n_factors -= 3, factors += 3)
        sum_together(count, factors, values, sums, 3);
    if (n_factors == 2) sum_together(count, factors, values, sums, 2);
    if (n_factors == 1) sum_together(count, factors, values, sums, 1);
}

/* A block's rows, grouped by one factor. A level's last row is its leader. */
typedef struct {
    ptrdiff_t count, width, row_size;
    double *rows;   /* the panel's rows times their weights, each followed by its weight */
    double *totals; /* the sum of each level's rows, in its leader's place */
    int32_t *leaders, *leader_of_level;
    ptrdiff_t n_leaders;
} grouping;

/* Summing a block first is quicker than adding row by row to the matrix. It also keeps the rounding
 * of a frequent level's sums small enough for dependent columns to be recognised. */
INLINE void group_rows(grouping *g, const int32_t *codes) {
    g->n_leaders = 0;
    for (ptrdiff_t i = 0; i < g->count; i++) g->leader_of_level[codes[i]] = (int32_t)i;
    for (ptrdiff_t i = 0; i < g->count; i++) {
        g->leaders[g->n_leaders] = (int32_t)i;
        g->n_leaders += g->leader_of_level[codes[i]] == i;
    }
    for (ptrdiff_t j = 0; j < g->row_size; j += LANES) {
        for (ptrdiff_t k = 0; k < g->n_leaders; k++)
            store(g->totals + g->leaders[k] * g->row_size + j, splat(0));
        for (ptrdiff_t i = 0; i < g->count; i++) {
            double *total = g->totals + g->leader_of_level[codes[i]] * g->row_size + j;
            store(total, load(total) + load(g->rows + i * g->row_size + j));
        }
    }
}

INLINE void add_totals(const grouping *g, lb_factor factor, const ptrdiff_t *places, double *out,
                       ptrdiff_t out_stride) {
    ptrdiff_t n_before = 0;
    while (n_before < g->width && places[n_before] < factor.first) n_before++;
    for (ptrdiff_t k = 0; k < g->n_leaders; k++) {
        const double *total = g->totals + g->leaders[k] * g->row_size;
        ptrdiff_t column = factor.first + factor.codes[g->leaders[k]] - 1, j = 0;
        if (column < factor.first) continue;
        for (; j < n_before; j++) out[places[j] * out_stride + column] += total[j];
        for (; j < g->width; j++) out[column * out_stride + places[j]] += total[j];
        out[column * out_stride + column] += total[g->width];
    }
}

/* Whether each group has a single level of the other factor, as a town has one country. */
INLINE int is_nested(const grouping *g, const int32_t *codes, const int32_t *other) {
    for (ptrdiff_t i = 0; i < g->count; i++)
        if (other[i] != other[g->leader_of_level[codes[i]]]) return 0;
    return 1;
}

/* Adds the two-way table of the grouped factor and another one. */
INLINE void add_pairs(const grouping *g, lb_factor grouped, lb_factor other, const double *weight,
                      double *out, ptrdiff_t out_stride) {
    lb_factor left = grouped.first < other.first ? grouped : other;
    lb_factor right = grouped.first < other.first ? other : grouped;
    double unused = 0, *table = out + left.first * out_stride + right.first;
    if (is_nested(g, grouped.codes, other.codes)) {
        for (ptrdiff_t k = 0; k < g->n_leaders; k++) {
            ptrdiff_t i = g->leaders[k], a = left.codes[i] - 1, b = right.codes[i] - 1;
            if ((a | b) >= 0) table[a * out_stride + b] += g->totals[i * g->row_size + g->width];
        }
        return;
    }
    for (ptrdiff_t i = 0; i < g->count; i++) {
        ptrdiff_t a = left.codes[i] - 1, b = right.codes[i] - 1;
        *cell_or((a | b) >= 0, table, a * out_stride + b, &unused) += weight[i];
    }
}

void LB_KERNEL(level_gram)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *panel, ptrdiff_t stride, ptrdiff_t width,
                           const ptrdiff_t *places, const double *weight, double *scratch,
                           double *out, ptrdiff_t out_stride) {
    ptrdiff_t row_size = (width / LANES + 1) * LANES;
    int32_t *integers = (int32_t *)(scratch + 2 * count * row_size);
    /* The spare entry before level 0 is for the code of a missing value. */
    grouping g = {count, width, row_size, scratch, scratch + count * row_size,
                  integers, integers + count + 1, 0};
    for (ptrdiff_t i = 0; i < count; i++) {
        double *row = g.rows + i * row_size, factor = weight[i];
        store(row + row_size - LANES, splat(factor));
        for (ptrdiff_t j = 0; j < width; j++) row[j] = factor * panel[j * stride + i];
    }
    for (ptrdiff_t f = 0; f < n_factors; f++) {
        group_rows(&g, factors[f].codes);
        add_totals(&g, factors[f], places, out, out_stride);
        for (ptrdiff_t e = 0; e < n_factors; e++) {
            ptrdiff_t finer_by = factors[f].n_levels - factors[e].n_levels;
            if (finer_by > 0 || (finer_by == 0 && e < f))
                add_pairs(&g, factors[f], factors[e], weight, out, out_stride);
        }
    }
}

#include "levels.h"

#include "vector.h"

/* Addresses are worked out in vector code, for this many rows and factors at a time. The loops
 * that follow them are scalar, since gather instructions are slow on many processors. */
#define STRETCH 64
#define TOGETHER 3

INLINE ptrdiff_t stretch(ptrdiff_t start, ptrdiff_t count) {
    return count - start < STRETCH ? count - start : STRETCH;
}

/* Finds each row's entry of `vector`, or `spare` for the reference level. */
INLINE void find_cells(lb_factor factor, ptrdiff_t start, ptrdiff_t count, const double *vector,
                       double *spare, uintptr_t *restrict cells) {
    uintptr_t first = (uintptr_t)(vector + factor.first);
    for (ptrdiff_t i = 0; i < count; i++) {
        ptrdiff_t place = (ptrdiff_t)factor.codes[start + i] - 1;
        cells[i] = place >= 0 ? first + place * sizeof(double) : (uintptr_t)spare;
    }
    /* With many columns, the hardware follows too few streams to fetch the later codes. */
    for (ptrdiff_t i = 0; i < count; i += 16)
        __builtin_prefetch(factor.codes + start + i + 4 * STRETCH, 0, 2);
}

/* Adds `from` to `to`. If `by_rows`, `to` has a number for each row and `from` one for each column;
 * otherwise the reverse. Additions to one level wait for each other, so n factors take turns. */
INLINE void add_together(ptrdiff_t count, const lb_factor *factors, const double *from, double *to,
                         int by_rows, int n) {
    uintptr_t cells[TOGETHER][STRETCH];
    double spare[TOGETHER] = {0};
    for (ptrdiff_t start = 0; start < count; start += STRETCH) {
        ptrdiff_t length = stretch(start, count);
        UNROLL for (int f = 0; f < n; f++)
            find_cells(factors[f], start, length, by_rows ? from : to, spare + f, cells[f]);
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++) {
            double value = by_rows ? to[start + i] : from[start + i];
            UNROLL for (int f = 0; f < n; f++) {
                if (by_rows) value += *(double *)cells[f][i];
                else *(double *)cells[f][i] += value;
            }
            if (by_rows) to[start + i] = value;
        }
    }
}

/* As `add_together`, for one factor with values. */
INLINE void add_multiples(ptrdiff_t count, lb_factor factor, const double *from, double *to,
                          int by_rows) {
    uintptr_t cells[STRETCH];
    double spare = 0;
    for (ptrdiff_t start = 0; start < count; start += STRETCH) {
        ptrdiff_t length = stretch(start, count);
        const double *values = factor.values + start;
        find_cells(factor, start, length, by_rows ? from : to, &spare, cells);
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++) {
            if (by_rows) to[start + i] += values[i] * *(double *)cells[i];
            else *(double *)cells[i] += values[i] * from[start + i];
        }
    }
}

INLINE void add_all(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                    const double *from, double *to, int by_rows) {
    for (; n_factors && factors[n_factors - 1].values; n_factors--)
        add_multiples(count, factors[n_factors - 1], from, to, by_rows);
    for (; n_factors >= TOGETHER; n_factors -= TOGETHER, factors += TOGETHER)
        add_together(count, factors, from, to, by_rows, TOGETHER);
    if (n_factors == 2) add_together(count, factors, from, to, by_rows, 2);
    if (n_factors == 1) add_together(count, factors, from, to, by_rows, 1);
}

void LB_KERNEL(level_product)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                              const double *coef, double *out) {
    add_all(count, factors, n_factors, coef, out, 1);
}

void LB_KERNEL(level_sums)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *values, double *sums) {
    add_all(count, factors, n_factors, values, sums, 0);
}

/* A block's rows, grouped by one factor. A group's last row is its leader. */
typedef struct {
    ptrdiff_t count, width, row_size;
    double *rows;   /* the panel's rows times their weights, each followed by its weight */
    double *totals; /* the sum of each group's rows, times the factor's values if it has any */
    int32_t *leaders, *group_of_level;
    ptrdiff_t n_groups;
} grouping;

/* Summing a block first is quicker than adding row by row to the matrix. It also keeps the rounding
 * of a frequent level's sums small enough for dependent columns to be recognised. */
INLINE void group_rows(grouping *g, const int32_t *codes, const double *values) {
    const grouping local = *g;
    int32_t n_groups = 0;
    for (ptrdiff_t i = 0; i < local.count; i++) local.group_of_level[codes[i]] = (int32_t)i;
    for (ptrdiff_t i = 0; i < local.count; i++) {
        local.leaders[n_groups] = (int32_t)i;
        n_groups += local.group_of_level[codes[i]] == i;
    }
    for (int32_t k = 0; k < n_groups; k++) local.group_of_level[codes[local.leaders[k]]] = k;
    memset(local.totals, 0, sizeof(double) * n_groups * local.row_size);
    for (ptrdiff_t i = 0; i < local.count; i++) {
        double *total = local.totals + local.group_of_level[codes[i]] * local.row_size;
        for (ptrdiff_t j = 0; j < local.row_size; j += LANES) {
            vec row = load(local.rows + i * local.row_size + j);
            store(total + j, load(total + j) + (values ? values[i] * row : row));
        }
    }
    g->n_groups = n_groups;
}

INLINE void add_totals(const grouping *g, lb_factor factor, const ptrdiff_t *places, double *out,
                       ptrdiff_t out_stride) {
    ptrdiff_t n_before = 0;
    while (n_before < g->width && places[n_before] < factor.first) n_before++;
    for (ptrdiff_t k = 0; k < g->n_groups; k++) {
        const double *total = g->totals + k * g->row_size;
        ptrdiff_t column = factor.first + factor.codes[g->leaders[k]] - 1, j = 0;
        if (column < factor.first) continue;
        for (; j < n_before; j++) out[places[j] * out_stride + column] += total[j];
        for (; j < g->width; j++) out[column * out_stride + places[j]] += total[j];
        if (!factor.values) out[column * out_stride + column] += total[g->width];
    }
}

/* Whether each group has a single level of the other factor, as a town has one country. The
 * reference's group has no column, and in an interaction it is a mixture. */
INLINE int is_nested(const grouping *g, const int32_t *codes, const int32_t *other) {
    for (ptrdiff_t i = 0; i < g->count; i++)
        if ((codes[i] > 0) & (other[i] != other[g->leaders[g->group_of_level[codes[i]]]])) return 0;
    return 1;
}

/* Adds the two-way table of the grouped factor and another one. `weight` includes their values. */
INLINE void add_pairs(const grouping *g, lb_factor grouped, lb_factor other, const double *weight,
                      double *out, ptrdiff_t out_stride) {
    lb_factor left = grouped.first < other.first ? grouped : other;
    lb_factor right = grouped.first < other.first ? other : grouped;
    double spare = 0, *table = out + left.first * out_stride + right.first;
    if (!other.values && is_nested(g, grouped.codes, other.codes)) {
        for (ptrdiff_t k = 0; k < g->n_groups; k++) {
            ptrdiff_t i = g->leaders[k], a = left.codes[i] - 1, b = right.codes[i] - 1;
            if ((a | b) >= 0) table[a * out_stride + b] += g->totals[k * g->row_size + g->width];
        }
        return;
    }
    for (ptrdiff_t start = 0; start < g->count; start += STRETCH) {
        ptrdiff_t length = stretch(start, g->count);
        uintptr_t cells[STRETCH];
        for (ptrdiff_t i = 0; i < length; i++) {
            ptrdiff_t a = left.codes[start + i] - 1, b = right.codes[start + i] - 1;
            /* Only factors that share their columns can have them in the other order. */
            ptrdiff_t place = left.first == right.first && b < a ? b * out_stride + a
                                                                 : a * out_stride + b;
            uintptr_t cell = (uintptr_t)table + place * sizeof(double);
            cells[i] = (a | b) >= 0 ? cell : (uintptr_t)&spare;
        }
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++)
            *(double *)cells[i] += weight[start + i];
    }
}

INLINE const double *times_values(ptrdiff_t count, const double *weight, lb_factor factor,
                                  double *restrict products) {
    if (!factor.values) return weight;
    for (ptrdiff_t i = 0; i < count; i++) products[i] = weight[i] * factor.values[i];
    return products;
}

void LB_KERNEL(level_gram)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *panel, ptrdiff_t stride, ptrdiff_t width,
                           const ptrdiff_t *places, const double *weight, double *scratch,
                           double *out, ptrdiff_t out_stride) {
    ptrdiff_t row_size = (width / LANES + 1) * LANES;
    double *products = scratch + 2 * count * row_size;
    int32_t *integers = (int32_t *)(products + 2 * count);
    /* The spare entry before level 0 is for the code of a missing value. */
    grouping g = {count, width, row_size, scratch, scratch + count * row_size,
                  integers, integers + count + 1, 0};
    for (ptrdiff_t i = 0; i < count; i++) {
        double *row = g.rows + i * row_size, factor = weight[i];
        store(row + row_size - LANES, splat(factor));
        for (ptrdiff_t j = 0; j < width; j++) row[j] = factor * panel[j * stride + i];
    }
    for (ptrdiff_t f = 0; f < n_factors; f++) {
        const double *own = times_values(count, weight, factors[f], products);
        if (factors[f].values) group_rows(&g, factors[f].codes, factors[f].values);
        else group_rows(&g, factors[f].codes, NULL);
        add_totals(&g, factors[f], places, out, out_stride);
        for (ptrdiff_t e = 0; e < n_factors; e++) {
            ptrdiff_t finer_by = factors[f].n_levels - factors[e].n_levels;
            if (finer_by > 0 || (finer_by == 0 && e < f) || (e == f && factors[f].values))
                add_pairs(&g, factors[f], factors[e],
                          times_values(count, own, factors[e], products + count), out, out_stride);
        }
    }
}

/* Sums by level, for absorbed factors. A table here is row-major, and its `width` is a multiple of
 * LB_QUAD. The first factor's rows are adjacent. The others' levels share one run of codes. */
#ifndef LB_EFFECTS_H
#define LB_EFFECTS_H

#include "dispatch.h"

#define LB_QUAD 4

typedef struct {
    ptrdiff_t count, n_others;
    const int32_t *first;  /* a code for each row */
    const int32_t *others; /* n_others codes for each row */
} lb_row_levels;

/* Level l of the first factor has the cells from starts[l] up to starts[l + 1]. */
typedef struct {
    const ptrdiff_t *starts;
    const int32_t *others;
    ptrdiff_t n_others;
    const double *weights; /* of the cells */
    const double *inverse; /* of each level's total weight */
} lb_cells;

/* Adds each row's effects to its eta. */
LB_DECLARE(void, add_effects,
           (lb_row_levels levels, const double *first, const double *others, double *eta));

/* Takes from each of `rows` the rows of two tables at its levels. */
LB_DECLARE(void, subtract_levels,
           (lb_row_levels levels, ptrdiff_t width, const double *first, const double *others,
            double *rows));

/* Writes weight * rows + residual * units[0] + weight * units[1] to `terms`, and adds each of those
 * rows at its levels; but to `carry` in the place of the first factor's level `carried`. */
LB_DECLARE(void, sum_by_level,
           (lb_row_levels levels, ptrdiff_t width, const double *rows, const double *weight,
            const double *residual, const double *units, double *terms, ptrdiff_t carried,
            double *carry, double *first, double *others));

/* out (width x width) += a' b, but for the rows of `out` from `used` on. */
LB_DECLARE(void, table_product,
           (ptrdiff_t count, ptrdiff_t width, ptrdiff_t used, const double *a, const double *b,
            double *out));

/* For the levels from `start` up to `stop`, with u a cell's sum of the rows of v at its codes: if
 * `centres`, the level's weighted mean of u is taken from its row of `means`; and with `out`, each
 * cell adds weight * (u + that row) at its codes. `v` or `means` may be NULL, for zeros. */
LB_DECLARE(void, sweep_cells,
           (lb_cells cells, ptrdiff_t start, ptrdiff_t stop, ptrdiff_t width, const double *v,
            int centres, double *means, double *out));

/* out[k] = the sum over rows of a[k] * b[k] */
LB_DECLARE(void, column_dots,
           (ptrdiff_t count, ptrdiff_t width, const double *a, const double *b, double *out));

/* In each row, out[k] = a[k] + factor[k] * b[k]. `out` may be either of them. */
LB_DECLARE(void, combine_columns,
           (ptrdiff_t count, ptrdiff_t width, const double *a, const double *factor,
            const double *b, double *out));

/* Row i of `out` becomes factor[i] times that of `a`, or gains it if `adds`. */
LB_DECLARE(void, scale_table,
           (ptrdiff_t count, ptrdiff_t width, const double *factor, const double *a, int adds,
            double *out));

/* A unit triangular matrix whose column j, for node[j], has -share[e] at neighbour[e], for e from
 * starts[j] up to starts[j + 1]. */
typedef struct {
    ptrdiff_t count;
    const int32_t *node, *neighbour;
    const ptrdiff_t *starts;
    const double *share, *inverse_pivot;
} lb_sparse_factor;

/* Solves L D L' x = table, in place. */
LB_DECLARE(void, solve_sparse, (lb_sparse_factor factor, ptrdiff_t width, double *table));

#endif

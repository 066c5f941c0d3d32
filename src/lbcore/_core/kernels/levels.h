/* Products with factors that are kept as codes. Level 0, the reference, has no column. */
#ifndef LB_LEVELS_H
#define LB_LEVELS_H

#include "dispatch.h"

/* A factor on one block of rows. The last code is repeated to fill its row group.
 * Factors with values follow all those without. Those of one term, such as a spline by level, are
 * adjacent and share their columns, and a row's level in any of them implies all its others. */
typedef struct {
    const int32_t *codes;
    ptrdiff_t first; /* the column of level 1 */
    ptrdiff_t n_levels;
    const double *values; /* what each row has in its level's column; NULL for ones */
} lb_factor;

/* out += the factors' columns times coef */
LB_DECLARE(void, level_product,
           (ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors, const double *coef,
            double *out));

/* sums += the transpose of the factors' columns times values */
LB_DECLARE(void, level_sums,
           (ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors, const double *values,
            double *sums));

/* Adds to the lower triangle of X' diag(weight) X every entry that involves a factor. The panel's
 * column j is column places[j] of X. */
LB_DECLARE(void, level_gram,
           (ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors, const double *panel,
            ptrdiff_t stride, ptrdiff_t width, const ptrdiff_t *places, const double *weight,
            double *scratch, double *out, ptrdiff_t out_stride));

/* The most factors with values that `level_gram` takes at once. */
#define LB_BUNDLE 8

static inline ptrdiff_t lb_level_gram_scratch(ptrdiff_t count, ptrdiff_t width,
                                              ptrdiff_t most_levels, int has_values) {
    ptrdiff_t bundle = has_values ? LB_BUNDLE : 0;
    ptrdiff_t row_size = width + bundle + LB_ROW_GROUP;
    return count * ((2 + bundle) * row_size + 2 * bundle + 2) + most_levels / 2 + 1;
}

#endif

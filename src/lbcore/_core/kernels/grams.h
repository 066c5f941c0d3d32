/* X'DX where there is enough arithmetic to pay for turning columns into rows: for a wide panel,
 * or for many D at once. Panels are those of products.h. */
#ifndef LB_GRAMS_H
#define LB_GRAMS_H

#include "dispatch.h"

/* As weighted_gram. */
LB_DECLARE(void, wide_gram,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *weight, double *scratch, double *out, ptrdiff_t out_stride));

/* Adds to the lower triangles of k matrices, one for each column of `weights`. The triangles go
 * column by column, and entry e of matrix c is out[e * out_stride + c]; `out_stride` is at least
 * k, rounded up to whole row groups. No matrix's rounding depends on the others. */
LB_DECLARE(void, many_grams,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *weights, ptrdiff_t weights_stride, ptrdiff_t k, double *out,
            ptrdiff_t out_stride));

#endif

/* X'DX where there is enough arithmetic to pay for another copy of the panel: if it is wide, or for
 * many D at once. Panels are those of products.h. The float32 kernels multiply in single precision,
 * and may take weighted entries below 1e-15 for zeros. */
#ifndef LB_GRAMS_H
#define LB_GRAMS_H

#include "dispatch.h"

/* As weighted_gram. */
#define LB_GRAM_ARGUMENTS                                                     \
    (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width, \
     const double *weight, double *scratch, double *out, ptrdiff_t out_stride)
LB_DECLARE(void, wide_gram, LB_GRAM_ARGUMENTS);
/* For any width. It needs more scratch. */
LB_DECLARE(void, float32_gram, LB_GRAM_ARGUMENTS);
#define LB_FLOAT32_SCRATCH(count, width) ((count) + ((width) + 6) * ((count) / 2 + 16))

/* Adds to the lower triangles of k matrices, one for each column of `weights`. The triangles go
 * column by column, and entry e of matrix c is out[e * out_stride + c]; `out_stride` is at least
 * k, rounded up to a multiple of LB_GRAMS_GROUP. */
#define LB_GRAMS_GROUP 16
#define LB_MANY_GRAMS_ARGUMENTS                                               \
    (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width, \
     const double *weights, ptrdiff_t weights_stride, ptrdiff_t k,            \
     double *out, ptrdiff_t out_stride)
LB_DECLARE(void, many_grams, LB_MANY_GRAMS_ARGUMENTS);
LB_DECLARE(void, float32_many_grams, LB_MANY_GRAMS_ARGUMENTS);

#define LB_MANY_GRAMS(is_float32, ...) \
    ((is_float32) ? LB_DISPATCH(float32_many_grams) : LB_DISPATCH(many_grams))(__VA_ARGS__)

#endif

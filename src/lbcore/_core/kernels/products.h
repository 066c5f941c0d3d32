/* Products of thin column-major panels, whose `count` rows fill whole row groups. At these
 * shapes they beat BLAS, which would copy the panel and take a lock. */
#ifndef LB_PRODUCTS_H
#define LB_PRODUCTS_H

#include "dispatch.h"

/* weighted_gram needs scratch for this many columns. */
#define LB_GRAM_COLUMNS 6

/* out (count x k) = panel (count x width) * coef (width x k) */
LB_DECLARE(void, panel_product,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *coef, ptrdiff_t coef_stride, ptrdiff_t k, double *out,
            ptrdiff_t out_stride));

/* out (a_width x b_width) += a' b */
LB_DECLARE(void, cross_product,
           (ptrdiff_t count, const double *a, ptrdiff_t a_stride, ptrdiff_t a_width,
            const double *b, ptrdiff_t b_stride, ptrdiff_t b_width, double *out,
            ptrdiff_t out_stride));

/* The lower triangle of out += panel' diag(weight) panel. The upper is left meaningless. */
LB_DECLARE(void, weighted_gram,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *weight, double *scratch, double *out, ptrdiff_t out_stride));

/* out = diag(factor) panel; the two may be the same. */
LB_DECLARE(void, scale_rows,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *factor, double *out, ptrdiff_t out_stride));

/* The sum of whole row groups. */
LB_DECLARE(double, total, (ptrdiff_t count, const double *x));

/* These take vectors of any length. */
LB_DECLARE(double, dot, (ptrdiff_t n, const double *x, const double *y));
LB_DECLARE(void, add_multiple, (ptrdiff_t n, double factor, const double *x, double *y));

#endif

/* Rows of half-precision numbers, each with its own unit, and products in single precision. */
#ifndef LB_COARSE_H
#define LB_COARSE_H

#include "packing.h"

/* A row is padded to a multiple of this many entries. */
#define LB_COARSE_GROUP 32

typedef struct {
    uint16_t *data;
    double *units;
    ptrdiff_t count, width, pitch;
} lb_coarse_rows;

/* Fills `to` from contiguous rows of floats, chosen and scaled as `pack` would. Scratch must hold
 * the pitch. */
LB_DECLARE(void, coarsen,
           (const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows, const double *scale,
            const double *shift, lb_coarse_rows to, double *scratch));

/* The products take whole row groups, and scratch for so many vectors. */
#define LB_COARSE_VECTORS 6

/* out (count x k) = x coef */
LB_DECLARE(void, coarse_product,
           (lb_coarse_rows x, const double *coef, ptrdiff_t coef_stride, ptrdiff_t k, double *out,
            ptrdiff_t out_stride, double *scratch));

/* sums (width x k) += x' vectors */
LB_DECLARE(void, coarse_accumulate,
           (lb_coarse_rows x, const double *vectors, ptrdiff_t stride, ptrdiff_t k, double *sums,
            ptrdiff_t sums_stride, double *scratch));

/* The two at once for one vector, the product being that of the `count` rows that follow. */
LB_DECLARE(void, coarse_accumulate_and_go_on,
           (lb_coarse_rows x, const double *vector, double *sums, const double *coef, double *out,
            double *scratch));

/* sums += the diagonal of x' diag(weight) x */
LB_DECLARE(void, coarse_squares,
           (lb_coarse_rows x, const double *weight, double *sums, double *scratch));

#endif

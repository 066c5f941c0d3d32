/* Copies the caller's numbers into a panel: float64 columns, centred and scaled. */
#ifndef LB_PACKING_H
#define LB_PACKING_H

#include "dispatch.h"

enum { LB_FLOAT64, LB_FLOAT32, LB_INT64, LB_INT32, LB_INT8, LB_UINT8 };

typedef struct {
    const char *data;
    ptrdiff_t row_stride, column_stride; /* in bytes */
    ptrdiff_t width;
    int type;
} lb_source;

/* Takes `count` rows: rows[0..count), or first, first + 1, ... if `rows` is NULL. Column j
 * becomes x * scale[j] - shift[j], and the last row is repeated to fill its group. `ahead`
 * rows follow these in the same numbering, and may be prefetched. */
LB_DECLARE(void, pack,
           (const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows, ptrdiff_t count,
            ptrdiff_t ahead, const double *scale, const double *shift, double *panel,
            ptrdiff_t stride));

/* For floats whose rows are contiguous, products with very few vectors need no panel. The first
 * seven arguments are those of `pack`. */

/* out = X coef + constant */
typedef struct {
    const double *coef;
    double constant, *out;
} lb_product;

LB_DECLARE(void, rows_product,
           (const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows, ptrdiff_t count,
            ptrdiff_t ahead, const double *scale, const double *shift, lb_product wanted));

/* sums += X' weights. Scratch must hold the width, rounded up to row groups.
 *
 * If `next` has coefficients it is also `rows_product` for the `count` rows that follow; there
 * must then be no list of rows, and `count` must be whole groups. */
LB_DECLARE(void, rows_accumulate,
           (const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows, ptrdiff_t count,
            ptrdiff_t ahead, const double *scale, const double *shift, const double *weights,
            double *scratch, double *sums, lb_product next));

/* Back to rows: adds weight[i] times the panel's row i to sums + group[i] * sums_stride. */
LB_DECLARE(void, scatter_rows,
           (ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
            const double *weight, const ptrdiff_t *group, double *sums, ptrdiff_t sums_stride));

#endif

/* Products with one vector, straight from the caller's contiguous columns of any type. They take
 * rows first to first + count - 1, in whole groups, and prefetch as many again. Column j of them
 * all is read as x * scale[j] - shift[j]. */
#ifndef LB_COLUMNS_H
#define LB_COLUMNS_H

#include "packing.h"

/* out += X coef */
LB_DECLARE(void, columns_product,
           (const lb_source *sources, ptrdiff_t n_sources, ptrdiff_t first, ptrdiff_t count,
            const double *scale, const double *shift, const double *coef, double *out));

/* sums += X' weight */
LB_DECLARE(void, columns_accumulate,
           (const lb_source *sources, ptrdiff_t n_sources, ptrdiff_t first, ptrdiff_t count,
            const double *scale, const double *shift, const double *weight, double *sums));

#endif

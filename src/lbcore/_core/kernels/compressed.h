/* Products with a block of sparse rows. An intercept, if any, is a column before column 0. */
#ifndef LB_COMPRESSED_H
#define LB_COMPRESSED_H

#include "dispatch.h"

/* Row i has the entries from begin[i] up to end[i], in the order of their columns. */
typedef struct {
    ptrdiff_t count;
    ptrdiff_t *begin, *end;
    const int32_t *columns;
    const double *values;
    int intercept;
} lb_sparse_rows;

/* out = X coef */
LB_DECLARE(void, sparse_product, (const lb_sparse_rows *rows, const double *coef, double *out));

/* sums += X' vector; if `squared`, with every entry of X squared. */
LB_DECLARE(void, sparse_sums,
           (const lb_sparse_rows *rows, const double *vector, int squared, double *sums));

/* The lower triangle of out += X' diag(weight) X. `tags` is scratch, one for each column. */
LB_DECLARE(void, sparse_gram,
           (const lb_sparse_rows *rows, const double *weight, int32_t *tags, double *out,
            ptrdiff_t out_stride));

#endif

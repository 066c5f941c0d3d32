/* Products of a small table that is held in single precision, column by column. Its columns are
 * padded with zeros to `length`, a multiple of LB_NARROW_GROUP, and there is room for
 * LB_NARROW_SPARE more. Vectors with an entry for each row have that length too. */
#ifndef LB_NARROW_H
#define LB_NARROW_H

#include "dispatch.h"

enum { LB_NARROW_GROUP = 16, LB_NARROW_SPARE = 10 };

typedef struct {
    float *data;
    ptrdiff_t length, spacing, width;
} lb_narrow;

/* Copies a panel of whole row groups to the table's rows from `start` on. */
LB_DECLARE(void, narrow_copy,
           (lb_narrow table, ptrdiff_t start, ptrdiff_t count, const double *panel,
            ptrdiff_t stride));

/* out += table * coef */
LB_DECLARE(void, narrow_product, (lb_narrow table, const double *coef, double *out));

/* sums += table' vector; and if there are weights, the lower triangle of
 * matrix += table' diag(weights) table. */
LB_DECLARE(void, narrow_sums,
           (lb_narrow table, const double *vector, double *sums, const double *weights,
            double *matrix));

#endif

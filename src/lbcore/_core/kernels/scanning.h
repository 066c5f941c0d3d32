/* Finds the few entries of a column that are missing, or differ from its usual value. */
#ifndef LB_SCANNING_H
#define LB_SCANNING_H

#include "packing.h"

/* Lists, in order, the rows whose entry is NaN or `code` and, unless `usual` is NaN, those whose
 * entry is not `usual`. Their values are written too, with NaN for the missing. Returns the count.
 * `code` may be NaN, for none; otherwise it and `usual` must be numbers of the column's type. */
LB_DECLARE(ptrdiff_t, list_unusual,
           (const lb_source *column, ptrdiff_t n_rows, double usual, double code, ptrdiff_t *rows,
            double *values));

#endif

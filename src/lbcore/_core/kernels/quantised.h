/* Columns rounded to 16 bits. A column is cut into tiles, each with a step of its own. */
#ifndef LB_QUANTISED_H
#define LB_QUANTISED_H

#include "dispatch.h"

#define LB_QUANTISED_TILE 256
/* Columns are padded with zeros to a multiple of this. */
#define LB_QUANTISED_GROUP 32

/* Rounds a tile, which is whole row groups, to multiples of the step that it returns. */
LB_DECLARE(double, quantise, (ptrdiff_t count, const double *x, int16_t *out));

/* A column's product with a vector. Meanwhile the column at `later` is prefetched. */
LB_DECLARE(double, quantised_dot,
           (ptrdiff_t count, const int16_t *x, const double *steps, const float *vector,
            const int16_t *later));

#endif

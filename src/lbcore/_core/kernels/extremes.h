#ifndef LB_EXTREMES_H
#define LB_EXTREMES_H

#include "dispatch.h"

/* Raises extremes[0] to the largest |move|, and extremes[1] to the largest that is neither a
 * fall where y is 0 nor a rise where y is `greatest_y`. */
LB_DECLARE(void, extreme_moves,
           (ptrdiff_t count, const double *move, const double *y, double greatest_y,
            double *extremes));

#endif

#ifndef LB_EXTREMES_H
#define LB_EXTREMES_H

#include "dispatch.h"

/* Raises extremes[0] to the largest |move|, and extremes[1] to the largest that is neither a
 * fall where y <= least_y nor a rise where y >= greatest_y. Either limit may be NaN. */
LB_DECLARE(void, extreme_moves,
           (ptrdiff_t count, const double *move, const double *y, double least_y,
            double greatest_y, double *extremes));

#endif

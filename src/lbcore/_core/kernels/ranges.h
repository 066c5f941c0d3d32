#ifndef LB_RANGES_H
#define LB_RANGES_H

#include "dispatch.h"

/* Widens [*low, *high] to hold x, and says whether x is all finite whole numbers. */
LB_DECLARE(int, whole_range, (ptrdiff_t count, const double *x, double *low, double *high));

#endif

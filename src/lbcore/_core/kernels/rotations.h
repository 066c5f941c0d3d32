#ifndef LB_ROTATIONS_H
#define LB_ROTATIONS_H

#include "dispatch.h"

/* (x, y) = (xx * x + xy * y, yx * x + yy * y), for vectors of any length. */
LB_DECLARE(void, rotate,
           (ptrdiff_t n, double xx, double xy, double yx, double yy, double *x, double *y));

#endif

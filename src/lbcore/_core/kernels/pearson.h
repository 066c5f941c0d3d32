#ifndef LB_PEARSON_H
#define LB_PEARSON_H

#include "dispatch.h"

/* The sum of weight * (y - mean)^2 / mean, where mean = exp(eta). */
LB_DECLARE(double, poisson_pearson,
           (ptrdiff_t count, const double *eta, const double *y, const double *weight));

#endif

/* The parts of densities that hold gamma functions. Each is written with the error of Stirling's
 * formula, delta(z) = log z! - (z + 1/2) log z + z - log(2 pi) / 2, so no large terms cancel. */
#ifndef LB_NORMALISERS_H
#define LB_NORMALISERS_H

#include "dispatch.h"

LB_DECLARE(double, stirling_error, (double z));

/* log(y f(y)) for a Tweedie density whose mean is y: a Poisson number of gamma variables of this
 * `shape`, with `rate` of them on average. */
LB_DECLARE(double, tweedie_series, (double rate, double shape));

/* Weighted sums over negative binomial rows. */
typedef struct {
    double saturated;        /* the log-likelihood at mean = y, less Poisson's */
    double slope, curvature; /* the log-likelihood's derivative by theta, and minus the second */
    double excess, squares;  /* of (y - mean)^2 - y and of mean^2, which serve an infinite theta */
} lb_theta_sums;

/* Adds any number of rows to the sums. `weight` may be NULL; if `mean` is, it is taken to be y. */
LB_DECLARE(void, add_theta_sums,
           (ptrdiff_t count, const double *mean, const double *y, const double *weight,
            double theta, lb_theta_sums *sums));

#endif

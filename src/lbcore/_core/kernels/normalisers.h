/* The parts of densities that hold gamma functions. Each is written with the error of Stirling's
 * formula, delta(z) = log z! - (z + 1/2) log z + z - log(2 pi) / 2, so no large terms cancel. */
#ifndef LB_NORMALISERS_H
#define LB_NORMALISERS_H

#include "families.h"

LB_DECLARE(double, stirling_error, (double z));

/* log(y f(y)) for a Tweedie density whose mean is y: a Poisson number of gamma variables of this
 * `shape`, with `rate` of them on average. */
LB_DECLARE(double, tweedie_series, (double rate, double shape));

/* The weighted sum over any number of counts of the negative binomial's log-likelihood at mean = y,
 * less Poisson's. `sums` gains the terms of its slope and curvature that depend on y alone. */
LB_DECLARE(double, saturated_counts,
           (ptrdiff_t count, const double *y, const double *weight, double theta,
            lb_theta_sums *sums));

#endif

/* What each row adds to a log-likelihood and its derivatives, and functions of single numbers. */
#ifndef LB_FAMILIES_H
#define LB_FAMILIES_H

#include "dispatch.h"

/* Return the sum of weight * l without constants; write residual = weight * dl/deta and, unless it
 * is NULL, curvature = -weight * d2l/deta2. `count` is a multiple of LB_ROW_GROUP. For logistic and
 * probit, y is the share of successes. Tails keep their relative accuracy down to 1e-304 and are 0
 * beyond. An eta that is not finite makes the sum so, whatever its weight. */
#define LB_ROW_ARGUMENTS                                                                          \
    (ptrdiff_t count, const double *eta, const double *y, const double *weight, double *residual, \
     double *curvature)
LB_DECLARE(double, logistic_rows, LB_ROW_ARGUMENTS);
LB_DECLARE(double, probit_rows, LB_ROW_ARGUMENTS);
LB_DECLARE(double, poisson_rows, LB_ROW_ARGUMENTS);

/* The sum of weight * (y - mean)^2 / mean, where mean = exp(eta). */
LB_DECLARE(double, poisson_pearson,
           (ptrdiff_t count, const double *eta, const double *y, const double *weight));

/* Other curvatures: probit's expected information, and weight * tanh(eta / 2) / (2 eta). */
#define LB_CURVATURE_ARGUMENTS \
    (ptrdiff_t count, const double *eta, const double *weight, double *curvature)
LB_DECLARE(void, probit_expected_rows, LB_CURVATURE_ARGUMENTS);
LB_DECLARE(void, jaakkola_jordan_rows, LB_CURVATURE_ARGUMENTS);

/* These take any count and may work in place. A result depends on its own argument alone. */
#define LB_POINTWISE_ARGUMENTS (ptrdiff_t count, const double *x, double *result)
LB_DECLARE(void, logistic_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, probit_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, exp_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, log_each, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, log1p_each, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, erfcx_each, LB_POINTWISE_ARGUMENTS);

/* The sum of weight * lgamma(y + 1) for y >= 0 and any count. `weight` may be NULL. */
LB_DECLARE(double, log_factorial_sum, (ptrdiff_t count, const double *y, const double *weight));

#endif

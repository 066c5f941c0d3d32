/* What each row adds to a log-likelihood and its derivatives, and functions of single numbers. */
#ifndef LB_FAMILIES_H
#define LB_FAMILIES_H

#include "dispatch.h"

/* Weighted sums over negative binomial rows. */
typedef struct {
    double slope, curvature; /* the log-likelihood's derivative by theta, and minus the second */
    double excess, squares;  /* of (y - mean)^2 - y and of mean^2, which serve an infinite theta */
} lb_theta_sums;

/* Rows to evaluate, `count` being a multiple of LB_ROW_GROUP. With l a row's log-likelihood, the
 * outputs are residual = weight * dl/deta, curvature = -weight * d2l/deta2, and its expectation.
 * The last two may be NULL. `parameter` is the family's own, if it has one. */
typedef struct {
    ptrdiff_t count;
    const double *eta, *y, *weight;
    double *residual, *curvature, *expected;
    double parameter;
    lb_theta_sums *theta_sums; /* unless NULL, gains the terms that depend on the means */
} lb_rows;

/* These return the sum of weight * l without constants. For logistic and probit, y is the share of
 * successes. Tails keep their relative accuracy down to 1e-304 and are 0 beyond. An eta that is not
 * finite makes the sum so, whatever its weight. */
LB_DECLARE(double, logistic_rows, (lb_rows rows));
LB_DECLARE(double, probit_rows, (lb_rows rows));
LB_DECLARE(double, poisson_rows, (lb_rows rows));

/* For these l is minus half the deviance, and a row of no weight adds nothing. The Gaussian's eta
 * is its mean, and the others' is the mean's logarithm. The parameter is the power of the mean in
 * the variance, or theta. */
LB_DECLARE(double, gaussian_rows, (lb_rows rows));
LB_DECLARE(double, tweedie_exact_rows, (lb_rows rows));
LB_DECLARE(double, negative_binomial_exact_rows, (lb_rows rows));
/* The same without their terms in y alone. They are quicker, but what is left can cancel. Tweedie's
 * power must lie between 1 and 2. */
LB_DECLARE(double, tweedie_rows, (lb_rows rows));
LB_DECLARE(double, negative_binomial_rows, (lb_rows rows));

/* The sum of residual^2 / expected, over rows that have been evaluated. */
LB_DECLARE(double, pearson_sum, (lb_rows rows));

/* Writes the curvature weight * tanh(eta / 2) / (2 eta). */
LB_DECLARE(void, jaakkola_jordan_rows, (lb_rows rows));

/* These take any count and may work in place. A result depends on its own argument alone. */
#define LB_POINTWISE_ARGUMENTS (ptrdiff_t count, const double *x, double *result)
LB_DECLARE(void, logistic_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, probit_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, cloglog_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, exp_mean, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, log_each, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, log1p_each, LB_POINTWISE_ARGUMENTS);
LB_DECLARE(void, erfcx_each, LB_POINTWISE_ARGUMENTS);

/* The sum of weight * lgamma(y + 1) for y >= 0 and any count. `weight` may be NULL. */
LB_DECLARE(double, log_factorial_sum, (ptrdiff_t count, const double *y, const double *weight));
/* Likewise of weight * log(y), over the positive y. */
LB_DECLARE(double, log_sum, (ptrdiff_t count, const double *y, const double *weight));

#endif

/* The multinomial's rows. Class k's numbers for a block start at k * stride. */
#ifndef LB_SOFTMAX_H
#define LB_SOFTMAX_H

#include "dispatch.h"

/* Turns linear predictors into probabilities, in place. */
LB_DECLARE(void, softmax_mean,
           (ptrdiff_t count, ptrdiff_t n_classes, double *eta, ptrdiff_t stride));

/* Returns the weighted log-likelihood, turns eta into probabilities, and writes each class's
 * weighted residual. A row's class is `label`; if that is NULL, `residual` holds its shares of
 * the classes on entry. */
LB_DECLARE(double, softmax_rows,
           (ptrdiff_t count, ptrdiff_t n_classes, double *eta, const double *label,
            const double *weight, double *residual, ptrdiff_t stride));

/* Turns moves of the linear predictors into weight * (diag(p) - pp') move, in place. */
LB_DECLARE(void, softmax_curve,
           (ptrdiff_t count, ptrdiff_t n_classes, const double *probability, const double *weight,
            double *move, ptrdiff_t stride));

#endif

/* The rows of a cumulative link model: a class has the probability F(upper - eta) - F(lower - eta).
 *
 * Derivatives are by eta. `upper` and `lower` mark the parts that are due to each of the class's
 * thresholds, and so the derivatives by minus that threshold. */
#ifndef LB_ORDINAL_H
#define LB_ORDINAL_H

#include "dispatch.h"

/* A table with an entry for each class has room for at least so many. */
#define LB_LEAST_CLASSES 16

typedef struct {
    int link; /* LB_LOGIT, LB_PROBIT or LB_CLOGLOG */
    ptrdiff_t count;
    /* The outermost thresholds, and their classes' gaps, are enormous but finite. */
    double *lower, *upper, *gap;
    /* log(1 - exp(-gap)), and its derivative. */
    double *log_mass, *mass_slope;
} lb_classes;

/* Each is weighted. A row's curvature along moves u and l of its two ends is
 * UPPER_CURVATURE u^2 + LOWER_CURVATURE l^2 + GAP_CURVATURE (u - l)^2. */
enum lb_ordinal_output {
    LB_LOG_SHARE,
    LB_SLOPE,
    LB_UPPER_SLOPE,
    LB_LOWER_SLOPE,
    LB_CURVATURE,
    LB_UPPER_CURVATURE,
    LB_LOWER_CURVATURE,
    LB_GAP_CURVATURE,
    LB_ORDINAL_OUTPUTS,
};

/* Returns the weighted log-likelihood, and writes the outputs with derivatives up to `order`.
 * Output k starts at out[k * stride]. */
LB_DECLARE(double, ordinal_rows,
           (const lb_classes *classes, ptrdiff_t count, const double *eta, const double *label,
            const double *weight, int order, double *out, ptrdiff_t stride));

#endif

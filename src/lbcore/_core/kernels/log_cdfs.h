/* The logarithms of distribution functions, accurate in both tails. */
#ifndef LB_LOG_CDFS_H
#define LB_LOG_CDFS_H

#include "elementary.h"

/* Beyond this a success is certain, and a failure all but impossible. */
#define CLOGLOG_LIMIT 600

/* A function of eta with its first two derivatives. */
typedef struct {
    vec value, first, second;
} Jet;

INLINE Jet log_logistic(vec eta) {
    vec odds = vexp_flushed(-vabs(eta)), likely = 1 / (1 + odds), unlikely = odds * likely;
    return (Jet){vmin(splat(0), eta) - lb_log1p_finite(odds),
                 lb_if_less(eta, splat(0), likely, unlikely), -likely * unlikely};
}

INLINE Jet log_normal(vec eta) {
    const vec zero = splat(0);
    lb_hazard_excess parts = lb_normal_hazard(vmin(splat(LB_HAZARD_LIMIT), vabs(eta)));
    vec excess = parts.top / parts.bottom, hazard = vabs(eta) + excess;
    vec density = LB_INVERSE_ROOT_TWO_PI * vexp_flushed(-0.5 * eta * eta), tail = density / hazard;
    vec first = lb_if_less(eta, zero, hazard, density / (1 - tail));
    vec lower = vlog(LB_INVERSE_ROOT_TWO_PI / hazard) - 0.5 * eta * eta;
    return (Jet){lb_if_less(eta, zero, lower, vlog1p(-tail)), first,
                 -first * lb_if_less(eta, zero, excess, first + eta)};
}

INLINE vec cumulative_hazard(vec eta) { return vexp_flushed(vmin(splat(CLOGLOG_LIMIT), eta)); }

INLINE Jet log_gumbel(vec eta) {
    vec hazard = vmax(splat(1e-304), cumulative_hazard(eta)), survival = vexp_flushed(-hazard);
    vec ratio = -vexpm1(-hazard) / hazard, first = survival / ratio;
    return (Jet){lb_if_less(eta, splat(0), eta + vlog(ratio), vlog1p(-survival)), first,
                 first * (1 - hazard - first)};
}

#endif

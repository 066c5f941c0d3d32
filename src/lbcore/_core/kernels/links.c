/* Links are composed through the logarithms of the mean and of 1 - mean, which keep the tails. */
#include "links.h"

#include "log_cdfs.h"

#define PI 3.141592653589793

INLINE vec positive_or_nan(vec x) { return lb_if_less(splat(0), x, x, splat(__builtin_nan(""))); }

INLINE Jet log_power(vec eta, double exponent) {
    vec inverse = 1 / eta;
    return (Jet){exponent * vlog(positive_or_nan(eta)), exponent * inverse,
                 -exponent * inverse * inverse};
}

INLINE Jet log_cauchy(vec eta) {
    vec tail = eta, shape = 1 / (1 + eta * eta);
    for (int lane = 0; lane < LANES; lane++)
        tail[lane] = __builtin_atan2(1, __builtin_fabs(eta[lane])) / PI;
    vec first = shape / (PI * lb_if_less(eta, splat(0), tail, 1 - tail));
    return (Jet){lb_if_less(eta, splat(0), vlog(tail), vlog1p(-tail)), first,
                 -first * (2 * eta * shape + first)};
}

static Jet log_mean(int link, vec eta) {
    switch (link) {
        case LB_LOG: return (Jet){eta, splat(1), splat(0)};
        case LB_LOGIT: return log_logistic(eta);
        case LB_PROBIT: return log_normal(eta);
        case LB_CLOGLOG: return log_gumbel(eta);
        case LB_CAUCHIT: return log_cauchy(eta);
        case LB_INVERSE: return log_power(eta, -1);
        case LB_INVERSE_SQUARED: return log_power(eta, -0.5);
        case LB_SQRT: return log_power(eta, 2);
        default: return log_power(eta, 1);
    }
}

/* log(1 - mean), given `logs`, the mean's own. */
INLINE Jet log_complement(int link, vec eta, Jet logs) {
    if (link == LB_LOGIT || link == LB_PROBIT || link == LB_CAUCHIT) {
        Jet mirrored = log_mean(link, -eta);
        return (Jet){mirrored.value, -mirrored.first, mirrored.second};
    }
    if (link == LB_CLOGLOG) {
        vec hazard = cumulative_hazard(eta);
        return (Jet){-hazard, -hazard, -hazard};
    }
    vec rest = positive_or_nan(-vexpm1(logs.value)), odds = vexp(logs.value) / rest;
    vec first = -odds * logs.first;
    return (Jet){vlog(rest), first,
                 -odds * (logs.second + logs.first * logs.first) - first * first};
}

INLINE Jet changed(int link, int target, vec eta) {
    if (target == LB_IDENTITY && link == LB_INVERSE) { /* whose mean may be negative */
        vec mean = 1 / eta;
        return (Jet){mean, -mean * mean, 2 * mean * mean * mean};
    }
    Jet logs = log_mean(link, eta);
    if (target == LB_LOG) return logs;
    if (target == LB_LOGIT) {
        Jet rest = log_complement(link, eta, logs);
        return (Jet){logs.value - rest.value, logs.first - rest.first, logs.second - rest.second};
    }
    vec mean = vexp(logs.value);
    return (Jet){mean, mean * logs.first, mean * (logs.second + logs.first * logs.first)};
}

void LB_KERNEL(change_link)(lb_rows rows, int link, int target, double *value, double *first,
                            double *second) {
    const vec zero = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i), eta = load(rows.eta + i);
        Jet jet = changed(link, target, eta);
        /* An infinite eta has a mean under most links, but is not a number that X could give. */
        store(value + i, lb_if_less(zero, w, jet.value + (eta - eta), zero));
        store(first + i, lb_if_less(zero, w, jet.first, zero));
        store(second + i, lb_if_less(zero, w, jet.second, zero));
    }
}

void LB_KERNEL(chain_rule)(lb_rows rows, const double *first, const double *second) {
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec slope = load(first + i), residual = load(rows.residual + i);
        store(rows.residual + i, residual * slope);
        if (rows.curvature)
            store(rows.curvature + i,
                  load(rows.curvature + i) * slope * slope - residual * load(second + i));
        if (rows.expected) store(rows.expected + i, load(rows.expected + i) * slope * slope);
    }
}

/* The row kernels of families.h that give minus half the deviance. */
#include "elementary.h"
#include "families.h"

/* `value` in the rows that have weight, and `filler` in the others. */
INLINE vec if_weighted(vec weight, vec value, double filler) {
    return lb_if_less(splat(0), weight, value, splat(filler));
}

double LB_KERNEL(gaussian_rows)(lb_rows rows) {
    vec total = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i), excess = load(rows.y + i) - load(rows.eta + i);
        total += w * excess * excess;
        store(rows.residual + i, w * excess);
        if (rows.curvature) store(rows.curvature + i, w);
        if (rows.expected) store(rows.expected + i, w);
    }
    return -lane_sum(total) / 2;
}

/* In terms of log(y / mean) and y / mean - 1, so that a close fit loses no digits. */
INLINE double power_rows(lb_rows rows, const double power) {
    const double rest = 2 - power, per_rest = 1 / rest, per_excess = 1 / (power - 1);
    vec total = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i);
        vec log_ratio = vlog(if_weighted(w, load(rows.y + i), 1)) - load(rows.eta + i);
        store(rows.residual + i, if_weighted(w, vmax(splat(-1e300), log_ratio), 0));
    }
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i), log_ratio = load(rows.residual + i);
        vec excess = vexpm1(log_ratio), loss;
        if (power != 2)
            w *= lb_exp_above(LB_EXP_FLOOR, rest * if_weighted(w, load(rows.eta + i), 0));
        if (power == 1)
            loss = (1 + excess) * log_ratio - excess;
        else if (power == 2)
            loss = excess - log_ratio;
        else
            loss = (excess - vexpm1(rest * log_ratio) * per_rest) * per_excess;
        total += w * loss;
        store(rows.residual + i, w * excess);
        if (rows.curvature) store(rows.curvature + i, w * (1 + (power - 1) * excess));
        if (rows.expected) store(rows.expected + i, w);
    }
    return -lane_sum(total);
}

double LB_KERNEL(tweedie_rows)(lb_rows rows) {
    return rows.parameter == 2 ? power_rows(rows, 2) : power_rows(rows, rows.parameter);
}

double LB_KERNEL(negative_binomial_rows)(lb_rows rows) {
    /* With so small an alpha the rows are Poisson's to the last bit. */
    const double alpha = rows.parameter < 1e100 ? 1 / rows.parameter : 1e-100, theta = 1 / alpha;
    vec total = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec eta = if_weighted(load(rows.weight + i), load(rows.eta + i), 0);
        store(rows.residual + i, lb_exp_above(LB_EXP_FLOOR, eta));
    }
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i), y = load(rows.y + i), mean = load(rows.residual + i);
        vec spread = 1 + alpha * mean, own_spread = 1 + alpha * y, shrink = 1 / spread;
        vec slope = (y - mean) * shrink, inverse = 1 / (mean * own_spread);
        vec ratio = if_weighted(y, y * spread * inverse, 1);
        total += w * (y * lb_log_near_one(ratio, if_weighted(y, (y - mean) * inverse, 0)) -
                      theta * lb_log_near_one(own_spread * shrink, alpha * slope));
        store(rows.residual + i, w * slope);
        if (rows.curvature) store(rows.curvature + i, w * (mean * shrink) * (own_spread * shrink));
        if (rows.expected) store(rows.expected + i, w * mean * shrink);
    }
    return -lane_sum(total);
}

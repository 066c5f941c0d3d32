/* The row kernels of families.h that give minus half the deviance. */
#include "elementary.h"
#include "families.h"

#define STRETCH 32 /* vectors */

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

double LB_KERNEL(tweedie_exact_rows)(lb_rows rows) {
    return rows.parameter == 2 ? power_rows(rows, 2) : power_rows(rows, rows.parameter);
}

double LB_KERNEL(tweedie_rows)(lb_rows rows) {
    const double rest = 2 - rows.parameter, excess = rows.parameter - 1;
    vec observed_sum = splat(0), expected_sum = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec w = load(rows.weight + i), y = load(rows.y + i);
        vec eta = if_weighted(w, load(rows.eta + i), 0);
        /* Beyond the cap a row is lost anyway, unless its y is 0. */
        vec expected = w * vexp_flushed(vmin(splat(600), rest * eta));
        vec observed = w * y * vexp_flushed(vmin(splat(600), -excess * eta));
        observed_sum += observed + (eta - eta);
        expected_sum += expected;
        store(rows.residual + i, observed - expected);
        if (rows.curvature) store(rows.curvature + i, excess * observed + rest * expected);
        if (rows.expected) store(rows.expected + i, expected);
    }
    return -lane_sum(observed_sum) / excess - lane_sum(expected_sum) / rest;
}

/* Rows go through a few short loops, since a processor cannot overlap the rounds of a long one. */
INLINE double count_rows(lb_rows rows, const int is_exact) {
    /* With so small an alpha the rows are Poisson's to the last bit. */
    const double alpha = rows.parameter < 1e100 ? 1 / rows.parameter : 1e-100, theta = 1 / alpha;
    vec total = splat(0), slope = total, curvature = total, excess = total, squares = total;
    for (ptrdiff_t start = 0; start < rows.count; start += STRETCH * LANES) {
        ptrdiff_t length = (rows.count - start) / LANES;
        if (length > STRETCH) length = STRETCH;
        vec means[STRETCH], shrinks[STRETCH], logs[STRETCH];
        for (ptrdiff_t k = 0, i = start; k < length; k++, i += LANES) {
            vec eta = if_weighted(load(rows.weight + i), load(rows.eta + i), 0);
            means[k] = lb_exp_above(LB_EXP_FLOOR, eta);
        }
        for (ptrdiff_t k = 0; k < length; k++) shrinks[k] = 1 / (1 + alpha * means[k]);
        for (ptrdiff_t k = 0, i = start; k < length; k++, i += LANES) {
            vec y = load(rows.y + i);
            logs[k] = lb_log_near_one((1 + alpha * y) * shrinks[k],
                                      alpha * (y - means[k]) * shrinks[k]);
        }
        for (ptrdiff_t k = 0, i = start; k < length; k++, i += LANES) {
            vec w = load(rows.weight + i), y = load(rows.y + i), mean = means[k];
            vec spread = 1 + alpha * y, residual = (y - mean) * shrinks[k];
            if (is_exact) {
                vec inverse = 1 / (mean * spread), ratio = y * inverse / shrinks[k];
                vec less_one = if_weighted(y, (y - mean) * inverse, 0);
                vec own = lb_log_near_one(if_weighted(y, ratio, 1), less_one);
                total += w * (theta * logs[k] - y * own);
            } else {
                total += w * (y * load(rows.eta + i) + (y + theta) * logs[k]);
            }
            vec expected = w * mean * shrinks[k];
            store(rows.residual + i, w * residual);
            if (rows.curvature) store(rows.curvature + i, expected * (spread * shrinks[k]));
            if (rows.expected) store(rows.expected + i, expected);
            if (!rows.theta_sums) continue;
            slope += w * (logs[k] - alpha * residual);
            curvature -= w * residual * residual / spread;
            excess += w * ((y - mean) * (y - mean) - y);
            squares += w * mean * mean;
        }
    }
    if (rows.theta_sums) {
        rows.theta_sums->slope += lane_sum(slope);
        rows.theta_sums->curvature += lane_sum(curvature) * alpha * alpha * alpha;
        rows.theta_sums->excess += lane_sum(excess);
        rows.theta_sums->squares += lane_sum(squares);
    }
    return lane_sum(total);
}

double LB_KERNEL(negative_binomial_rows)(lb_rows rows) { return count_rows(rows, 0); }
double LB_KERNEL(negative_binomial_exact_rows)(lb_rows rows) { return count_rows(rows, 1); }

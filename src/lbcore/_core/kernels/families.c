#include "families.h"

#include "elementary.h"

#define ROOT_TWO_PI 2.5066282746310007
/* Where -x^2 / 2 reaches LB_EXP_FLOOR. */
#define DENSITY_LIMIT 37.416

/* Rows go in stretches, each through a few short loops: a processor cannot overlap the rounds of
 * one long loop. 32 factors of up to ROOT_TWO_PI * LB_HAZARD_LIMIT cannot overflow sum_log1p. */
#define STRETCH (32 * LANES)

INLINE ptrdiff_t stretch_length(ptrdiff_t left) { return left < STRETCH ? left : STRETCH; }

/* Lane sums of weight * log1p(x) over x >= 0. Rows as heavy as the first share one logarithm, that
 * of the product of their 1 + x, which is kept less 1 so that a tiny x is not lost. */
INLINE vec sum_log1p(ptrdiff_t count, const double *weight, const vec *x) {
    vec usual_weight = splat(weight[0]), product_less_one = splat(0), others = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES, x++) {
        if (lb_differ(load(weight + i), usual_weight))
            others += load(weight + i) * lb_log1p_finite(*x);
        else
            product_less_one = product_less_one * (1 + *x) + *x;
    }
    return others + usual_weight * lb_log1p_finite(product_less_one);
}

/* `value`, negated where the sign bit of `sign` is set. */
INLINE vec times_sign(vec value, vec sign) { return (vec)((mask)value ^ ((mask)sign & INT64_MIN)); }

/* The share of outcomes against the sign of eta: 1 - y if that is +, y if it is -. */
INLINE vec unlikely_share(vec eta, vec y) {
#if LANES == 2
    return choose((mask)(times_sign(splat(1), eta) < 0), y, 1 - y);
#else
    return choose((mask)eta, y, 1 - y); /* These instruction sets read only the sign bit. */
#endif
}

double LB_KERNEL(logistic_rows)(lb_rows rows) {
    vec loss = splat(0);
    for (ptrdiff_t start = 0; start < rows.count; start += STRETCH) {
        ptrdiff_t end = start + stretch_length(rows.count - start);
        vec all_odds[STRETCH / LANES], *odds = all_odds;
        for (ptrdiff_t i = start; i < end; i += LANES)
            *odds++ = vexp_flushed(-vabs(load(rows.eta + i)));

        odds = all_odds;
        for (ptrdiff_t i = start; i < end; i += LANES, odds++) {
            vec x = load(rows.eta + i), w = load(rows.weight + i);
            vec share = unlikely_share(x, load(rows.y + i));
            vec likely = vreciprocal(1 + *odds), unlikely = *odds * likely;
            store(rows.residual + i, times_sign(w, x) * (unlikely - share));
            if (rows.curvature) store(rows.curvature + i, w * likely * unlikely);
            if (rows.expected) store(rows.expected + i, w * likely * unlikely);
            loss += w * share * vabs(x);
        }
        loss += sum_log1p(end - start, rows.weight + start, all_odds);
    }
    return -lane_sum(loss);
}

/* What both outcomes of a probit row need, at size = |eta| capped to LB_HAZARD_LIMIT. */
typedef struct {
    vec size, density;
    lb_hazard_excess excess;
} NormalTail;

INLINE vec normal_density(vec size) {
    const vec limit = splat(DENSITY_LIMIT);
    return lb_zero_if_less(limit, size, LB_INVERSE_ROOT_TWO_PI * lb_gaussian(vmin(limit, size), 1));
}

INLINE vec capped_size(vec eta) { return vmin(splat(LB_HAZARD_LIMIT), vabs(eta)); }

/* An outcome's loss is log1p(odds), plus eta^2 / 2 if it is the unlikely one; slope is its
 * log-likelihood's derivative by |eta|. */
typedef struct {
    vec odds, slope, curvature;
} Outcome;

/* The unlikely outcome in the lanes where `share` is 1, the likely one where it is 0. */
INLINE Outcome probit_outcome(NormalTail tail, vec eta, vec share) {
    const vec half = splat(0.5);
    vec top = tail.excess.top, bottom = tail.excess.bottom, whole = tail.size * bottom + top;
    vec inverse = 1 / lb_if_less(share, half, whole - tail.density * bottom, bottom);
    vec ratio = lb_if_less(share, half, whole, top) * inverse;
    vec likely_slope = tail.density * ratio, likely_odds = tail.density * (bottom * inverse);
    vec hazard = tail.size + ratio;
    return (Outcome){
        lb_if_less(share, half, likely_odds, ROOT_TWO_PI * hazard - 1),
        lb_if_less(share, half, likely_slope, -vabs(eta) - ratio),
        vmin(splat(1),
             lb_if_less(share, half, likely_slope * (likely_slope + tail.size), hazard * ratio)),
    };
}

INLINE vec probit_information(vec eta) {
    vec size = capped_size(eta), density = normal_density(size);
    lb_hazard_excess excess = lb_normal_hazard(size);
    vec whole = size * excess.bottom + excess.top;
    return density * (whole * whole / (excess.bottom * (whole - density * excess.bottom)));
}

double LB_KERNEL(probit_rows)(lb_rows rows) {
    for (ptrdiff_t i = 0; rows.expected && i < rows.count; i += LANES)
        store(rows.expected + i, load(rows.weight + i) * probit_information(load(rows.eta + i)));
    vec loss = splat(0);
    for (ptrdiff_t start = 0; start < rows.count; start += STRETCH) {
        ptrdiff_t end = start + stretch_length(rows.count - start);
        NormalTail tails[STRETCH / LANES], *tail = tails;
        for (ptrdiff_t i = start; i < end; i += LANES, tail++)
            tail->density = normal_density(vabs(load(rows.eta + i)));
        tail = tails;
        for (ptrdiff_t i = start; i < end; i += LANES, tail++) {
            tail->size = capped_size(load(rows.eta + i));
            tail->excess = lb_normal_hazard(tail->size);
        }

        vec all_odds[STRETCH / LANES], *odds = all_odds;
        tail = tails;
        for (ptrdiff_t i = start; i < end; i += LANES, tail++) {
            vec x = load(rows.eta + i), w = load(rows.weight + i), successes = load(rows.y + i);
            vec share = unlikely_share(x, successes);
            Outcome row;
            if (__builtin_expect(lb_differ(successes * successes, successes), 0)) {
                vec rest = unlikely_share(-x, successes);
                Outcome unlikely = probit_outcome(*tail, x, splat(1));
                Outcome likely = probit_outcome(*tail, x, splat(0));
                loss += w * (share * lb_log1p_finite(unlikely.odds) +
                             rest * lb_log1p_finite(likely.odds));
                row.odds = splat(0);
                row.slope = share * unlikely.slope + rest * likely.slope;
                row.curvature = share * unlikely.curvature + rest * likely.curvature;
            } else {
                row = probit_outcome(*tail, x, share);
            }
            *odds++ = row.odds;
            loss += (w * share * x) * (0.5 * x);
            store(rows.residual + i, times_sign(w, x) * row.slope);
            if (rows.curvature) store(rows.curvature + i, w * row.curvature);
        }
        loss += sum_log1p(end - start, rows.weight + start, all_odds);
    }
    return -lane_sum(loss);
}

double LB_KERNEL(poisson_rows)(lb_rows rows) {
    vec total = splat(0);
    for (ptrdiff_t start = 0; start < rows.count; start += STRETCH) {
        ptrdiff_t end = start + stretch_length(rows.count - start);
        vec means[STRETCH / LANES], *mean = means;
        for (ptrdiff_t i = start; i < end; i += LANES)
            *mean++ = lb_exp_above(LB_EXP_FLOOR, load(rows.eta + i));
        mean = means;
        for (ptrdiff_t i = start; i < end; i += LANES, mean++) {
            vec w = load(rows.weight + i), observed = load(rows.y + i);
            /* A row of no weight may overflow without harm. */
            vec expected = lb_if_less(splat(0), w, *mean, splat(0));
            total += w * (observed * load(rows.eta + i) - expected);
            store(rows.residual + i, w * (observed - expected));
            if (rows.curvature) store(rows.curvature + i, w * expected);
            if (rows.expected) store(rows.expected + i, w * expected);
        }
    }
    return lane_sum(total);
}

double LB_KERNEL(pearson_sum)(lb_rows rows) {
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec residual = load(rows.residual + i);
        sum += residual * (residual / vmax(splat(1e-304), load(rows.expected + i)));
    }
    return lane_sum(sum);
}

void LB_KERNEL(jaakkola_jordan_rows)(lb_rows rows) {
    const vec one = splat(1);
    for (ptrdiff_t i = 0; i < rows.count; i += LANES) {
        vec size = vabs(load(rows.eta + i)), odds = vexp_flushed(-size);
        vec far = (0.5 - 0.5 * odds) / ((1 + odds) * vmax(one, size));
        vec near = LB_POLYNOMIAL(TANH_RATIO, size * size);
        store(rows.curvature + i, load(rows.weight + i) * lb_if_less(size, one, near, far));
    }
}

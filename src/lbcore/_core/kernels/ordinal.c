/* No link subtracts two probabilities that are nearly equal, in a tail or across a narrow gap. */
#include "ordinal.h"

#include "links.h"
#include "log_cdfs.h"

/* Where gap * (1 + |x|) is below this, so many terms give the normal mass to the last bit. */
#define NARROW 0.0625
#define NARROW_TERMS 10

/* As `lb_ordinal_output`, without the weight. */
typedef struct {
    vec log_share, slope, upper_slope, lower_slope;
    vec curvature, upper_curvature, lower_curvature, gap_curvature;
} Row;

INLINE vec of_class(const lb_classes *classes, const double *table, vec label) {
    vec rounded = label + LB_ROUNDER, entries = splat(0);
    mask index = (mask)rounded - (mask)splat(LB_ROUNDER);
#if LANES == 8
    if (classes->count <= LB_LEAST_CLASSES) return lb_look_up(table, rounded);
#else
    (void)classes;
#endif
    UNROLL for (int lane = 0; lane < LANES; lane++) entries[lane] = table[index[lane]];
    return entries;
}

/* F(u) - F(l) = F(u) F(-l) (1 - exp(-gap)) */
INLINE Row logistic_row(vec u, vec l, vec log_mass, vec q) {
    Jet below = log_logistic(u), above = log_logistic(-l);
    return (Row){below.value + above.value + log_mass,
                 above.first - below.first,
                 -below.first - q,
                 above.first + q,
                 -below.second - above.second,
                 -below.second,
                 -above.second,
                 q * (1 + q)};
}

/* F(u) - F(l) = (1 - F(l)) F(u + log_mass) */
INLINE Row gumbel_row(vec u, vec l, vec log_mass, vec q) {
    Jet within = log_gumbel(u + log_mass);
    vec hazard = cumulative_hazard(l), bend = vmax(splat(0), -within.second);
    return (Row){within.value - hazard,
                 hazard - within.first,
                 -within.first * (1 + q),
                 within.first * q + hazard,
                 bend + hazard,
                 bend * (1 + q),
                 hazard - bend * q,
                 q * (1 + q) * (within.first + bend)};
}

/* The normal mass from x - gap to x, over the density at x, by the series of Hermite's
 * polynomials. */
INLINE vec narrow_mass(vec x, vec gap) {
    vec before = splat(0), term = gap, sum = gap;
    UNROLL for (int n = 1; n < NARROW_TERMS; n++) {
        vec next = gap * (x * term - gap * before * ((n - 1.0) / n)) * (1.0 / (n + 1));
        before = term;
        term = next;
        sum += term;
    }
    return sum;
}

/* The class is mirrored to lie mostly below 0. Its `near` end then has the greater density. */
INLINE Row normal_row(vec u, vec l, vec gap) {
    const vec zero = splat(0), limit = splat(LB_HAZARD_LIMIT), narrow = splat(NARROW);
    vec side = u + l, near = lb_if_less(zero, side, -l, u), far = gap - near, size = vabs(near);
    lb_hazard_excess at_near = lb_normal_hazard(vmin(limit, size));
    lb_hazard_excess at_far = lb_normal_hazard(vmin(limit, far));
    vec near_excess = at_near.top / at_near.bottom, far_excess = at_far.top / at_far.bottom;
    vec log_ratio = vmin(zero, gap * (near - 0.5 * gap)), ratio = vexp_flushed(log_ratio);
    /* The tails beyond each end, and then the mass between, over the near end's density. */
    vec near_tail = 1 / (size + near_excess), far_tail = ratio / (far + far_excess);
    vec mass = near_tail - far_tail, width = gap * (1 + size);
    if (lb_differ(vmax(narrow, width), width))
        mass = lb_if_less(width, narrow, narrow_mass(near, vmin(narrow, gap)), mass);
    /* Positive where the class spans 0, and so is 1 less both tails. */
    vec spans = lb_if_less(width, narrow, zero, near), exponent = -0.5 * near * near;
    vec density = LB_INVERSE_ROOT_TWO_PI * vexp_flushed(exponent);
    vec outside = density * (near_tail + far_tail);
    vec share = lb_if_less(zero, spans, 1 - outside, LB_INVERSE_ROOT_TWO_PI * mass);
    vec log_share = lb_log_near_one(share, lb_if_less(zero, spans, -outside, share - 1));
    /* Each end's density over the probability. */
    vec a = lb_if_less(zero, spans, density, splat(LB_INVERSE_ROOT_TWO_PI)) / share, b = a * ratio;
    vec pull = -a * vexpm1(log_ratio);
    /* pull + near, which would cancel in the tail. */
    vec excess = near_excess - a * far_tail * (gap + far_excess - near_excess);
    excess = lb_if_less(spans, zero, excess, pull + near);
    vec near_curvature = a * excess, far_curvature = b * gap - b * excess;
    return (Row){log_share + lb_if_less(zero, spans, zero, exponent),
                 lb_if_less(zero, side, pull, -pull),
                 -lb_if_less(zero, side, b, a),
                 lb_if_less(zero, side, a, b),
                 vmax(zero, pull * excess + b * gap),
                 lb_if_less(zero, side, far_curvature, near_curvature),
                 lb_if_less(zero, side, near_curvature, far_curvature),
                 a * b};
}

INLINE Row link_row(int link, const lb_classes *classes, vec eta, vec label) {
    vec u = of_class(classes, classes->upper, label) - eta;
    vec l = of_class(classes, classes->lower, label) - eta;
    if (link == LB_PROBIT) return normal_row(u, l, of_class(classes, classes->gap, label));
    vec log_mass = of_class(classes, classes->log_mass, label);
    vec q = of_class(classes, classes->mass_slope, label);
    return link == LB_LOGIT ? logistic_row(u, l, log_mass, q) : gumbel_row(u, l, log_mass, q);
}

INLINE double link_rows(int link, const lb_classes *classes, ptrdiff_t count, const double *eta,
                        const double *label, const double *weight, int order, double *out,
                        ptrdiff_t stride) {
    vec total = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES, out += LANES) {
        vec x = load(eta + i), w = load(weight + i);
        Row row = link_row(link, classes, x, load(label + i));
        /* An infinite eta could have a probability, but is not a number that X could give. */
        vec value = w * row.log_share + (x - x);
        total += value;
        store(out + LB_LOG_SHARE * stride, value);
        if (order == 0) continue;
        store(out + LB_SLOPE * stride, w * row.slope);
        store(out + LB_UPPER_SLOPE * stride, w * row.upper_slope);
        store(out + LB_LOWER_SLOPE * stride, w * row.lower_slope);
        if (order == 1) continue;
        store(out + LB_CURVATURE * stride, w * row.curvature);
        store(out + LB_UPPER_CURVATURE * stride, w * row.upper_curvature);
        store(out + LB_LOWER_CURVATURE * stride, w * row.lower_curvature);
        store(out + LB_GAP_CURVATURE * stride, w * row.gap_curvature);
    }
    return lane_sum(total);
}

double LB_KERNEL(ordinal_rows)(const lb_classes *classes, ptrdiff_t count, const double *eta,
                               const double *label, const double *weight, int order,
                               double *out, ptrdiff_t stride) {
    const lb_classes own = *classes;
    if (own.link == LB_LOGIT)
        return link_rows(LB_LOGIT, &own, count, eta, label, weight, order, out, stride);
    if (own.link == LB_PROBIT)
        return link_rows(LB_PROBIT, &own, count, eta, label, weight, order, out, stride);
    return link_rows(LB_CLOGLOG, &own, count, eta, label, weight, order, out, stride);
}

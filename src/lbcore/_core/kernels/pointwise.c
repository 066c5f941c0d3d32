/* The kernels of families.h that take any number of rows. */
#include "elementary.h"
#include "families.h"

INLINE void store_up_to(double *to, ptrdiff_t left, vec v) {
    if (__builtin_expect(left >= LANES, 1))
        store(to, v);
    else
        UNROLL for (int lane = 0; lane < LANES; lane++) if (lane < left) to[lane] = v[lane];
}

INLINE vec logistic_cdf(vec x) {
    vec odds = vexp(-vabs(vmin(splat(40), x))); /* The result is 1 above 40. */
    return lb_if_less(x, splat(0), odds, splat(1)) / (1 + odds);
}

INLINE vec normal_cdf(vec x) {
    /* The result is 0 below -38.6 and 1 above 9. */
    const vec lowest = splat(-38.6);
    vec size = vabs(lb_zero_if_less(x, lowest, vmin(splat(9), x)));
    lb_hazard_excess excess = lb_normal_hazard(size);
    vec scale = LB_INVERSE_ROOT_TWO_PI * excess.bottom / (size * excess.bottom + excess.top);
    vec tail = lb_zero_if_less(x, lowest, scale * lb_gaussian(size, 0));
    return lb_if_less(vabs(x), splat(0x1p-54), splat(0.5), lb_if_less(x, splat(0), tail, 1 - tail));
}

INLINE vec gumbel_cdf(vec x) { return -vexpm1(-vexp(x)); }

#define POINTWISE(name, function)                                                       \
    void LB_KERNEL(name) LB_POINTWISE_ARGUMENTS {                                       \
        for (ptrdiff_t i = 0; i < count; i += LANES)                                    \
            store_up_to(result + i, count - i, function(load_up_to(x + i, count - i))); \
    }

POINTWISE(logistic_mean, logistic_cdf)
POINTWISE(probit_mean, normal_cdf)
POINTWISE(cloglog_mean, gumbel_cdf)
POINTWISE(exp_mean, vexp)
POINTWISE(log_each, vlog)
POINTWISE(log1p_each, vlog1p)
POINTWISE(erfcx_each, verfcx)

/* Stirling's series, which needs y >= 8; a smaller y is first raised by 8. */
INLINE vec stirling_log_factorial(vec y) {
    const double log_root_two_pi = 0.9189385332046728;
    const vec eight = splat(8);
    vec z = lb_if_less(y, eight, y + 8, y), inverse = 1 / z, log_z = vlog(z);
    vec series = inverse * LB_POLYNOMIAL(STIRLING, inverse * inverse);
    vec result = z * (log_z - 1) + (0.5 * log_z + log_root_two_pi + series);
    if (!lb_differ(y, z)) return result;
    vec pair = (y + 1) * (y + 8); /* (y + 2)(y + 7) is 6 more, and so on. */
    vec raised_by = pair * (pair + 6) * (pair + 10) * (pair + 12);
    return result - vlog(lb_if_less(y, eight, raised_by, splat(1)));
}

INLINE vec log_factorial(vec y) {
#if LANES == 8
    vec small = vmin(vabs(y), splat(15)) + LB_ROUNDER;
    if (!lb_differ(y, small - LB_ROUNDER)) return lb_look_up(LOG_FACTORIALS, small);
#endif
    vec rounded = vmin(vabs(y), splat(LB_LENGTH(LOG_FACTORIALS) - 1)) + LB_ROUNDER;
    mask index = (mask)rounded - (mask)splat(LB_ROUNDER);
    vec whole = rounded - LB_ROUNDER, listed = splat(0);
    UNROLL for (int lane = 0; lane < LANES; lane++) listed[lane] = LOG_FACTORIALS[index[lane]];
    if (!lb_differ(y, whole)) return listed;
    return choose((mask)(y == whole), listed, stirling_log_factorial(y));
}

INLINE double sum_over(ptrdiff_t count, const double *y, const double *weight, int is_factorial) {
    /* Summing in blocks keeps the rounding errors of many equal terms from piling up. */
    const ptrdiff_t block = 256 * LANES;
    vec total = splat(0);
    for (ptrdiff_t start = 0; start < count; start += block) {
        vec sum = splat(0);
        for (ptrdiff_t i = start; i < count && i < start + block; i += LANES) {
            const vec v = load_up_to(y + i, count - i);
            vec term = is_factorial ? log_factorial(v) : vlog(lb_if_less(splat(0), v, v, splat(1)));
            sum += weight ? load_up_to(weight + i, count - i) * term : term;
        }
        total += sum;
    }
    return lane_sum(total);
}

double LB_KERNEL(log_factorial_sum)(ptrdiff_t count, const double *y, const double *weight) {
    return sum_over(count, y, weight, 1);
}

double LB_KERNEL(log_sum)(ptrdiff_t count, const double *y, const double *weight) {
    return sum_over(count, y, weight, 0);
}

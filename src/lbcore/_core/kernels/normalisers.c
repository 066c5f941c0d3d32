#include "normalisers.h"

#include "elementary.h"

#define TWO_PI 6.283185307179586
/* Terms this far below the largest, on the log scale, are lost in rounding. */
#define NEGLIGIBLE 38.0

/* delta(z) with its first two derivatives. */
typedef struct {
    vec value, first, second;
} Stirling;

/* The series needs z >= 8, so a smaller z is first raised by 8. */
INLINE Stirling stirling(vec z) {
    const vec eight = splat(8);
    vec high = lb_if_less(z, eight, z + 8, z), inverse = 1 / high, square = inverse * inverse;
    Stirling sum = {splat(0), splat(0), splat(0)};
    UNROLL for (int k = LB_LENGTH(STIRLING) - 1; k >= 0; k--) {
        sum.value = sum.value * square + STIRLING[k];
        sum.first = sum.first * square - (2 * k + 1) * STIRLING[k];
        sum.second = sum.second * square + (2 * k + 1) * (2 * k + 2) * STIRLING[k];
    }
    sum = (Stirling){sum.value * inverse, sum.first * square, sum.second * square * inverse};
    if (!lb_differ(z, high)) return sum;

    /* The product of z + 1 to z + 7, with its derivatives. */
    vec product = z + 1, first = splat(1), second = splat(0);
    UNROLL for (int k = 2; k < 8; k++) {
        second = second * (z + k) + 2 * first;
        first = first * (z + k) + product;
        product *= z + k;
    }
    vec per_product = 1 / product, per_z = 1 / z, log_ratio = vlog(high * per_z);
    vec seventh_power = square * square * square * inverse;
    first *= per_product;
    vec value = (z + 0.5) * log_ratio - 8 - vlog(product * seventh_power);
    vec slope = log_ratio - 0.5 * (per_z + inverse) - first;
    vec bend =
        inverse - per_z + 0.5 * (per_z * per_z + square) + first * first - second * per_product;
    return (Stirling){sum.value + lb_if_less(z, eight, value, splat(0)),
                      sum.first + lb_if_less(z, eight, slope, splat(0)),
                      sum.second + lb_if_less(z, eight, bend, splat(0))};
}

double LB_KERNEL(stirling_error)(double z) { return stirling(splat(z)).value[0]; }

/* Half the deviance of a Poisson count. */
INLINE vec count_loss(vec count, double rate) {
    return count * lb_log_near_one(count / rate, (count - rate) / rate) - (count - rate);
}

double LB_KERNEL(tweedie_series)(double rate, double shape) {
    const double sharpness = 1 + shape, spread = __builtin_sqrt(rate / sharpness);
    /* Here the saddlepoint approximation is exact. */
    if (spread > 1e6) return __builtin_log(shape * spread * spread / TWO_PI) / 2;
    const double reach = __builtin_sqrt(2 * NEGLIGIBLE) * spread + 1;
    /* A wide bell is summed just as well from a few of its terms. */
    const double stride = spread < 8 ? 1 : __builtin_floor(spread / 2);
    const double below = __builtin_fmax(1, __builtin_floor(rate));
    vec least = vmin(count_loss(splat(below), rate), count_loss(splat(below + 1), rate));
    vec count = splat(__builtin_fmax(1, __builtin_floor(rate - reach))), sum = splat(0);
    for (int lane = 0; lane < LANES; lane++) count[lane] += lane * stride;
    for (; count[0] <= rate + reach + NEGLIGIBLE / sharpness; count += LANES * stride)
        sum += vexp_flushed(sharpness * (least - count_loss(count, rate)) - stirling(count).value -
                            stirling(count * shape).value);
    return __builtin_log(lane_sum(sum) * stride * __builtin_sqrt(shape) / TWO_PI) -
           sharpness * least[0];
}

double LB_KERNEL(saturated_counts)(ptrdiff_t count, const double *y, const double *weight,
                                   double theta, lb_theta_sums *sums) {
    const double alpha = 1 / theta;
    const Stirling base = stirling(splat(theta));
    vec total = splat(0), slope = splat(0), curvature = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec w = load_up_to(weight + i, count - i), observed = load_up_to(y + i, count - i);
        vec per_trial = 1 / (observed + theta), share = 0.5 * observed * per_trial * alpha;
        Stirling own = stirling(observed + theta);
        total += w * (own.value - base.value - 0.5 * lb_log1p_finite(observed * alpha));
        slope += w * (share + (own.first - base.first));
        curvature += w * (share * (per_trial + alpha) - (own.second - base.second));
    }
    sums->slope += lane_sum(slope);
    sums->curvature += lane_sum(curvature);
    return lane_sum(total);
}

#include "pearson.h"

#include "elementary.h"

double LB_KERNEL(poisson_pearson)(ptrdiff_t count, const double *eta, const double *y,
                                  const double *weight) {
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec mean = vexp_flushed(vmin(splat(700), vmax(splat(-700), load(eta + i))));
        vec excess = load(y + i) - mean;
        sum += load(weight + i) * excess * (excess / mean);
    }
    return lane_sum(sum);
}

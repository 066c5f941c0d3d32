#include "densities.h"

#include "elementary.h"

/* Smaller shares change no sum near the maximum, and their products would be slow subnormals. */
#define LEAST_SHARE 1e-100
/* The square of a smaller density's reciprocal could overflow. */
#define LEAST_DENSITY 1e-140

/* Several vectors of rows at once, so that no sum waits for its last term. */
INLINE void relative_strip(double *panel, ptrdiff_t stride, ptrdiff_t width, int is_log,
                           double *log_scale, double *mean, int vectors) {
    vec top[4], low[4], lift[4], factor[4], total[4];
    UNROLL for (int v = 0; v < vectors; v++) top[v] = low[v] = load(panel + v * LANES);
    for (ptrdiff_t j = 1; j < width; j++)
        UNROLL for (int v = 0; v < vectors; v++) {
            vec x = load(panel + j * stride + v * LANES);
            top[v] = vmax(x, top[v]);
            low[v] = vmin(x, low[v]);
        }
    UNROLL for (int v = 0; v < vectors; v++) {
        /* The reciprocal of a subnormal number overflows. */
        lift[v] = lb_if_less(top[v], splat(0x1p-900), splat(0x1p200), splat(1));
        factor[v] = is_log ? top[v] : 1 / (top[v] * lift[v]);
        total[v] = is_log ? splat(0)
                          : lb_if_less(low[v], splat(0), splat(__builtin_nan("")), splat(0));
        store(log_scale + v * LANES, is_log ? top[v] : vlog(top[v]));
    }
    for (ptrdiff_t j = 0; j < width; j++)
        UNROLL for (int v = 0; v < vectors; v++) {
            double *at = panel + j * stride + v * LANES;
            vec share = is_log ? vexp_flushed(load(at) - top[v]) : load(at) * lift[v] * factor[v];
            share = lb_zero_if_less(share, splat(LEAST_SHARE), share);
            total[v] += share;
            store(at, share);
        }
    UNROLL for (int v = 0; v < vectors; v++) store(mean + v * LANES, total[v] / (double)width);
}

INLINE void relative_rows(ptrdiff_t count, double *panel, ptrdiff_t stride, ptrdiff_t width,
                          double *log_scale, double *mean, int is_log) {
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        relative_strip(panel + i, stride, width, is_log, log_scale + i, mean + i, 4);
    for (; i < count; i += LANES)
        relative_strip(panel + i, stride, width, is_log, log_scale + i, mean + i, 1);
}

void LB_KERNEL(relative_densities)(ptrdiff_t count, double *panel, ptrdiff_t stride,
                                   ptrdiff_t width, int is_log, double *log_scale, double *mean) {
    if (is_log) relative_rows(count, panel, stride, width, log_scale, mean, 1);
    else relative_rows(count, panel, stride, width, log_scale, mean, 0);
}

void LB_KERNEL(mixture_rows)(ptrdiff_t count, const double *density, const double *mean,
                             const double *log_scale, const double *weight, double floor,
                             double *slope, double *root, double *totals) {
    vec sums[LB_MIXTURE_TOTALS] = {0};
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec w = load(weight + i), f = load(density + i);
        f = lb_zero_if_less(f, splat(LEAST_DENSITY), f);
        sums[LB_VALUE] += w * vlog(f);
        sums[LB_NULL_VALUE] += w * vlog(load(mean + i));
        sums[LB_LOG_SCALE] += w * load(log_scale + i);
        sums[LB_WEIGHT] += w;
        store(slope + i, w / f);
        store(root + i, vsqrt(w / f / vmax(w * floor, f)));
    }
    for (int k = 0; k < LB_MIXTURE_TOTALS; k++) totals[k] = lane_sum(sums[k]);
}

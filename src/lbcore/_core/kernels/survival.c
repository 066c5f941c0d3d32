#include "survival.h"

#include "elementary.h"

static const double LANE_NUMBERS[8] = {0, 1, 2, 3, 4, 5, 6, 7};

double LB_KERNEL(relative_risks)(ptrdiff_t count, const double *eta, const double *weight,
                                 const double *event_weight, double *risk, double *largest) {
    vec sum = splat(0), reach = splat(*largest);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec x = load(eta + i);
        sum += load(event_weight + i) * x;
        reach = vmax(vabs(x), reach);
        store(risk + i, (weight ? load(weight + i) : splat(1)) * vexp_flushed(x));
    }
    *largest = lane_max(reach);
    return lane_sum(sum);
}

/* Turns Breslow's numbers for time k into Efron's, and returns the change in the value. Each
 * denominator is at least total / n_terms, so the subtraction costs few digits. */
INLINE double untie(const lb_event_times *times, ptrdiff_t k) {
    double n = times->n_terms[k], step = 1 / n, share = times->failing[k] / times->total[k];
    vec logs = {0}, u = {0}, tu = {0}, uu = {0}, tuu = {0}, ttuu = {0};
    for (double first = 0; first < n; first += LANES) {
        vec j = load(LANE_NUMBERS) + first;
        vec t = lb_if_less(j, splat(n), j * step, splat(0));
        vec left = 1 - t * share;
        vec inverse = lb_if_less(j, splat(n), 1 / left, splat(0)), gone = t * inverse;
        logs += vlog(left);
        u += inverse;
        tu += gone;
        uu += inverse * inverse;
        tuu += gone * inverse;
        ttuu += gone * gone;
    }
    double squares = lane_sum(uu), cross = lane_sum(tuu), mix = cross / squares;
    times->relief[k] = times->hazard[k] * step * lane_sum(tu);
    times->hazard[k] *= step * lane_sum(u);
    times->mix[k] = mix;
    times->trail[k] = times->lead[k] * __builtin_sqrt(step * (lane_sum(ttuu) - mix * cross));
    times->lead[k] *= __builtin_sqrt(step * squares);
    return -times->weight[k] * step * lane_sum(logs);
}

double LB_KERNEL(event_terms)(const lb_event_times *times) {
    vec sum = splat(0);
    double tied_sum = 0;
    for (ptrdiff_t k = 0; k < times->count; k += LANES) {
        vec weight = lb_if_less(load(LANE_NUMBERS), splat(times->count - k),
                                load(times->weight + k), splat(0));
        vec total = lb_if_less(splat(0), weight, load(times->total + k), splat(1));
        vec inverse = 1 / total;
        sum -= weight * vlog(total);
        store(times->hazard + k, weight * inverse);
        store(times->relief + k, splat(0));
        store(times->lead + k, vsqrt(weight) * inverse);
    }
    for (ptrdiff_t k = 0; k < times->count; k++)
        if (times->n_terms[k] > 1) tied_sum += untie(times, k);
    return lane_sum(sum) + tied_sum;
}

INLINE ptrdiff_t write_terms(const lb_event_times *times, ptrdiff_t k, ptrdiff_t width,
                             const double *total, const double *failing, double *terms) {
    double lead = times->lead[k];
    if (times->n_terms[k] <= 1) {
        for (ptrdiff_t j = 0; j < width; j += LANES) store(terms + j, lead * load(total + j));
        return 1;
    }
    double mix = times->mix[k], trail = times->trail[k];
    for (ptrdiff_t j = 0; j < width; j += LANES) {
        vec b = load(failing + j);
        store(terms + j, lead * (load(total + j) - mix * b));
        store(terms + width + j, trail * b);
    }
    return 2;
}

ptrdiff_t LB_KERNEL(mean_terms)(const lb_event_times *times, ptrdiff_t k, ptrdiff_t width,
                                const double *total, const double *failing, double *terms) {
    return write_terms(times, k, width, total, failing, terms);
}

ptrdiff_t LB_KERNEL(running_mean_terms)(const lb_event_times *times, ptrdiff_t first,
                                        ptrdiff_t stop, ptrdiff_t width, const double *decay,
                                        double *joining, double *running, double *terms) {
    ptrdiff_t n_terms = 0;
    for (ptrdiff_t k = first; k < stop; k++) {
        const double *surviving = joining + 2 * (k - first) * width, *failing = surviving + width;
        double kept = decay[k];
        for (ptrdiff_t j = 0; j < width; j += LANES)
            store(running + j,
                  kept * load(running + j) + (load(surviving + j) + load(failing + j)));
        n_terms += write_terms(times, k, width, running, failing, terms + n_terms * width);
    }
    memset(joining, 0, 2 * (stop - first) * width * sizeof(double));
    return n_terms;
}

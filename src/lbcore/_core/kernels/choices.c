#include "choices.h"

#include "elementary.h"

/* Smaller terms change no sum, and their products would be slow subnormals. */
#define LEAST_EXPONENT -340.0

double LB_KERNEL(choice_terms)(lb_choices sets, const double *eta, double *mass, double *slope,
                               double *excess) {
    const ptrdiff_t first = sets.starts[0], n_rows = sets.starts[sets.count] - first;
    double lags = 0;
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        ptrdiff_t start = sets.starts[s] - first, stop = sets.starts[s + 1] - first;
        double top = eta[start];
        for (ptrdiff_t i = start + 1; i < stop; i++) top = eta[i] > top ? eta[i] : top;
        for (ptrdiff_t i = start; i < stop; i++) mass[i] = eta[i] - top;
        if (sets.chosen[s] >= 0) lags += sets.weight[s] * mass[start + sets.chosen[s]];
    }
    store(mass + n_rows, splat(0));
    for (ptrdiff_t i = 0; i < n_rows; i += LANES)
        store(mass + i, lb_exp_bounded(vmax(splat(LEAST_EXPONENT), load(mass + i)), LB_NO_TAIL, 1));
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        ptrdiff_t start = sets.starts[s] - first, stop = sets.starts[s + 1] - first;
        if (sets.chosen[s] < 0) {
            for (ptrdiff_t i = start; i < stop; i++) mass[i] = slope[i] = 0;
            excess[s] = 0;
            continue;
        }
        /* The case stays out of the sum, so that 1 - p keeps its digits. */
        ptrdiff_t chosen = start + sets.chosen[s];
        double own = mass[chosen], rest = 0;
        mass[chosen] = 0;
        for (ptrdiff_t i = start; i < stop; i++) rest += mass[i];
        double factor = sets.weight[s] / (own + rest);
        for (ptrdiff_t i = start; i < stop; i++) slope[i] = -(mass[i] *= factor);
        mass[chosen] = own * factor;
        slope[chosen] = rest * factor;
        excess[s] = rest + (own - 1);
    }
    vec logs = splat(0);
    store(excess + sets.count, splat(0));
    for (ptrdiff_t s = 0; s < sets.count; s += LANES)
        logs += load_up_to(sets.weight + s, sets.count - s) * vlog1p(load(excess + s));
    return lags - lane_sum(logs);
}

void LB_KERNEL(center_choices)(lb_choices sets, const double *mass, ptrdiff_t width,
                               double *rows) {
    enum { VECTORS = LB_ROW_GROUP / LANES };
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        ptrdiff_t count = sets.starts[s + 1] - sets.starts[s];
        /* Measured from the case, a constant is exactly 0 and nothing cancels as it saturates. */
        const double *origin = rows + (sets.chosen[s] < 0 ? 0 : sets.chosen[s]) * width;
        double total = 0;
        for (ptrdiff_t i = 0; i < count; i++) total += mass[i];
        double share = total > 0 ? 1 / total : 0;
        for (ptrdiff_t j = 0; j < width; j += LB_ROW_GROUP) {
            vec from[VECTORS], mean[VECTORS];
            UNROLL for (int v = 0; v < VECTORS; v++) {
                from[v] = load(origin + j + v * LANES);
                mean[v] = splat(0);
            }
            for (ptrdiff_t i = 0; i < count; i++)
                UNROLL for (int v = 0; v < VECTORS; v++)
                    mean[v] += mass[i] * share * (load(rows + i * width + j + v * LANES) - from[v]);
            for (ptrdiff_t i = 0; i < count; i++) {
                double root = __builtin_sqrt(mass[i]), *row = rows + i * width + j;
                UNROLL for (int v = 0; v < VECTORS; v++)
                    store(row + v * LANES, root * (load(row + v * LANES) - from[v] - mean[v]));
            }
        }
        mass += count;
        rows += count * width;
    }
}

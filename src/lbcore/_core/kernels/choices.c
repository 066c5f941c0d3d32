#include "choices.h"

#include "elementary.h"

/* Within these, terms can be added up and their products are not slow subnormals. */
#define LEAST_EXPONENT -340.0
#define GREATEST_EXPONENT 300.0

static const double LANE_NUMBERS[8] = {0, 1, 2, 3, 4, 5, 6, 7};

/* A set is written in whole vectors, and the next set writes over what lies beyond it. */
#define FOR_VECTORS(i, s) \
    for (ptrdiff_t i = sets.starts[s] - first; i < sets.starts[s + 1] - first; i += LANES)

/* Writes the controls' odds against the case or else the top row, and the case's own logarithm
 * of that; returns the greatest logarithm. Keeping the case apart keeps the digits of 1 - p. */
INLINE double write_odds(lb_choices sets, const double *eta, double *odds, double *lag,
                         int from_top) {
    const ptrdiff_t first = sets.starts[0], n_rows = sets.starts[sets.count] - first;
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        ptrdiff_t chosen = sets.starts[s] - first + (sets.chosen[s] < 0 ? 0 : sets.chosen[s]);
        double origin = eta[chosen];
        for (ptrdiff_t i = sets.starts[s] - first; from_top && i < sets.starts[s + 1] - first; i++)
            origin = eta[i] > origin ? eta[i] : origin;
        FOR_VECTORS(i, s) store(odds + i, load(eta + i) - origin);
        odds[chosen] = -__builtin_inf();
        lag[s] = eta[chosen] - origin;
    }
    store(odds + n_rows, splat(0));
    vec reach = splat(0);
    for (ptrdiff_t i = 0; i < n_rows; i += LANES) {
        vec gap = load(odds + i);
        vec bounded = vmin(splat(GREATEST_EXPONENT), vmax(splat(LEAST_EXPONENT), gap));
        reach = vmax(gap, reach);
        store(odds + i, lb_zero_if_less(gap, splat(LEAST_EXPONENT),
                                        lb_exp_bounded(bounded, LB_NO_TAIL, 1)));
    }
    return lane_max(reach);
}

double LB_KERNEL(choice_terms)(lb_choices sets, const double *eta, double *mass, double *slope,
                               double *scratch) {
    const ptrdiff_t first = sets.starts[0], room = sets.count + LB_ROW_GROUP;
    double *own = scratch, *rest = own + room, *factor = rest + room, *odds = factor + room;
    const int from_top = write_odds(sets, eta, odds, own, 0) > GREATEST_EXPONENT;
    if (from_top) write_odds(sets, eta, odds, own, 1);
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        vec sum = splat(0), left = splat(sets.starts[s + 1] - sets.starts[s]);
        FOR_VECTORS(i, s) {
            sum += lb_if_less(load(LANE_NUMBERS), left, load(odds + i), splat(0));
            left -= LANES;
        }
        rest[s] = lane_sum(sum);
        factor[s] = sets.chosen[s] < 0 ? 0 : sets.weight[s];
    }
    UNROLL for (int k = 0; k < 3; k++) store(scratch + k * room + sets.count, splat(0));
    vec value = splat(0);
    for (ptrdiff_t s = 0; s < sets.count; s += LANES) {
        vec lag = load(own + s), term = from_top ? lb_exp_above(LEAST_EXPONENT, lag) : splat(1);
        vec weight = load(factor + s), others = load(rest + s);
        value += weight * (lag - vlog1p(others + (term - 1)));
        store(own + s, term);
        store(factor + s, weight / (term + others));
    }
    for (ptrdiff_t s = 0; s < sets.count; s++) {
        ptrdiff_t chosen = sets.starts[s] - first + (sets.chosen[s] < 0 ? 0 : sets.chosen[s]);
        const double share = factor[s];
        FOR_VECTORS(i, s) {
            vec expected = share * load(odds + i);
            store(mass + i, expected);
            store(slope + i, -expected);
        }
        mass[chosen] = share * own[s];
        slope[chosen] = share * rest[s];
    }
    return lane_sum(value);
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

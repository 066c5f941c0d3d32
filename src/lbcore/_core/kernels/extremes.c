#include "extremes.h"

#include "vector.h"

void LB_KERNEL(extreme_moves)(ptrdiff_t count, const double *move, const double *y,
                              double least_y, double greatest_y, double *extremes) {
    vec largest = splat(extremes[0]), wrong = splat(extremes[1]);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec step = load(move + i), response = load(y + i), size = vabs(step);
        largest = vmax(size, largest);
        size = choose((mask)(response >= greatest_y), -step, size);
        wrong = vmax(choose((mask)(response <= least_y), step, size), wrong);
    }
    extremes[0] = lane_max(largest);
    extremes[1] = lane_max(wrong);
}

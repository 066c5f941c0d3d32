#include "ranges.h"

#include "vector.h"

/* From here on, a double has no bits for a fraction. */
#define ALL_WHOLE 0x1p52

int LB_KERNEL(whole_range)(ptrdiff_t count, const double *x, double *low, double *high) {
    vec least = splat(*low), greatest = splat(*high), fractions = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec value = load(x + i), size = vabs(value);
        least = vmin(value, least);
        greatest = vmax(value, greatest);
        fractions += vabs(size + ALL_WHOLE - ALL_WHOLE - size);
    }
    *low = -lane_max(-least);
    *high = lane_max(greatest);
    return lane_sum(fractions) == 0;
}

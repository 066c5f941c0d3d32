#include "rotations.h"

#include "vector.h"

void LB_KERNEL(rotate)(ptrdiff_t n, double xx, double xy, double yx, double yy, double *x,
                       double *y) {
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec first = load(x + i), second = load(y + i);
        store(x + i, xx * first + xy * second);
        store(y + i, yx * first + yy * second);
    }
    for (; i < n; i++) {
        double first = x[i];
        x[i] = xx * first + xy * y[i];
        y[i] = yx * first + yy * y[i];
    }
}

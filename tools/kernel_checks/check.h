/* Compare kernels with plain formulas in long double, which has 113 bits on aarch64. */
#ifndef LB_CHECK_H
#define LB_CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef long double real;

static int failures;
static double worst_error;

static inline double uniform(double low, double high) { return low + (high - low) * drand48(); }

static inline void draw(double *values, int count, double low, double high) {
    for (int i = 0; i < count; i++) values[i] = uniform(low, high);
}

/* Note the error of `found` in units of the last place of `scale`. */
static inline void compare_at_scale(double found, long double exact, double scale) {
    double error = fabsl(found - exact) / (nextafter(fabs(scale), INFINITY) - fabs(scale));
    if (found == (double)exact || (isnan(found) && isnan(exact)))
        error = isfinite(error) ? error : 0;
    worst_error = fmax(worst_error, isnan(error) ? INFINITY : error);
}

static inline void compare(double found, long double exact) {
    compare_at_scale(found, exact, exact);
}

/* Judge the comparisons made since the last report. */
static inline void report(const char *name, double allowed_ulp) {
    int failed = worst_error > allowed_ulp;
    printf("%-24s %6.2f ulp  %s\n", name, worst_error, failed ? "FAILED" : "ok");
    failures += failed;
    worst_error = 0;
}

#endif

/* A mixture's rows: the densities of its components, a column for each. */
#ifndef LB_DENSITIES_H
#define LB_DENSITIES_H

#include "dispatch.h"

enum { LB_VALUE, LB_NULL_VALUE, LB_LOG_SCALE, LB_WEIGHT, LB_MIXTURE_TOTALS };

/* Turns densities, or their logarithms, into shares of each row's largest, in place. Writes the
 * logarithm of that largest and the mean share, which is NaN unless the row is a valid one. */
LB_DECLARE(void, relative_densities,
           (ptrdiff_t count, double *panel, ptrdiff_t stride, ptrdiff_t width, int is_log,
            double *log_scale, double *mean));

/* Writes the weighted totals, each row's slope weight / density, and the root of its curvature
 * weight / density^2, in which one factor is raised to at least weight * floor. */
LB_DECLARE(void, mixture_rows,
           (ptrdiff_t count, const double *density, const double *mean, const double *log_scale,
            const double *weight, double floor, double *slope, double *root, double *totals));

#endif

/* A GLM near its base fit, with one more column from each of many candidates. Up to the second
 * order the sums are exact; what remains comes from a power series for each row, and is so small
 * that single precision does for it. Each candidate keeps to its own lane of the vectors, so its
 * rounding does not depend on the others. */
#ifndef LB_SERIES_H
#define LB_SERIES_H

#include "packing.h"

enum {
    LB_SERIES_BATCH_SIZE = 64, /* the most candidates, and the spacing of their sums */
    LB_SERIES_ROWS = 32,  /* in a tile */
    LB_SERIES_TERMS = 10,
    LB_SERIES_REACH = 1, /* the longest move for which a row's series holds */
};

/* The base model's rows, in column-major tiles that are padded with zeros. Both kinds of tile
 * start with the `width` base columns. An exact one goes on with the rows' slopes and curvatures,
 * and a float32 one with a[k], such that a move d adds d * sum(a[k] * d^k) to the curvature. */
typedef struct {
    const double *exact;
    const float *single;
    ptrdiff_t width;
} lb_series;

/* The candidates' columns, for the base's rows from `start`, which begins a tile, up to `stop`.
 * Each lies its offset in bytes after the source's data, and they ascend. `rows`, `scale` and
 * `shift` are as in `pack`. The three vectors are padded to LB_SERIES_BATCH_SIZE. */
typedef struct {
    lb_source source;
    const ptrdiff_t *offsets, *rows;
    ptrdiff_t start, stop;
    const double *scale, *shift;
    int has_missing; /* if so, an entry that is NaN or `code` becomes 0 */
    double code;
} lb_candidates;

/* Adds to each candidate's sum of squares, slope, and last row of the Hessian, at the base fit. */
enum { LB_BORDER_SQUARES, LB_BORDER_SLOPE, LB_BORDER_ROW };
LB_DECLARE(void, series_borders,
           (const lb_series *base, const lb_candidates *candidates, double *sums));

/* For steps of width + 1 parameters, adds to: a count that stays 0 if no row goes beyond reach;
 * what the quadratic overstates of the value and of the gradient; and, if wanted, the change in
 * the Hessian's last row and then in the rest of its lower triangle, column by column. */
enum { LB_REMAINDER_EXCESS, LB_REMAINDER_VALUE, LB_REMAINDER_GRADIENT };
LB_DECLARE(void, series_remainders,
           (const lb_series *base, const lb_candidates *candidates, const float *steps,
            int with_hessian, float *sums));

#endif

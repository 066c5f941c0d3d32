/* Products straight from the caller's rows. Each prefetches half of the next block, so that
 * memory is kept busy while the other is computing. */
#include "reading.h"

typedef struct {
    const char *row[LANES], *later[LANES / 2];
} group;

INLINE group group_at(const request *r, ptrdiff_t i, int half) {
    group g;
    row_starts(r, i, r->count, LANES, g.row);
    /* Memory delivers a few streams at once faster than one. */
    UNROLL for (int k = 0; k < LANES / 2; k++)
        g.later[k] = row_start(r, r->count + (size_t)((2 * k + half) * r->count + i) / LANES,
                               r->count + r->ahead);
    return g;
}

INLINE void read_and_prefetch(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                              vec v[LANES]) {
    if (j * item_size(type) % CACHE_LINE == 0)
        UNROLL for (int k = 0; k < LANES / 2; k++) PREFETCH(g->later[k] + j * item_size(type));
    read_tile(r, g->row, j, n, type, v);
}

INLINE void product_tile(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                         const double *coef, vec sum[LANES]) {
    vec v[LANES], factor = read_some((const char *)(coef + j), n, LB_FLOAT64);
    read_and_prefetch(r, g, j, n, type, v);
    UNROLL for (int k = 0; k < LANES; k++) sum[k] += v[k] * factor;
}

INLINE void product(const request *r, const double *coef, double constant, double *out, int type) {
    ptrdiff_t j, width = r->source.width;
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 0);
        vec sum[LANES];
        UNROLL for (int k = 0; k < LANES; k++) sum[k] = splat(0);
        for (j = 0; j + LANES <= width; j += LANES) product_tile(r, &g, j, LANES, type, coef, sum);
        if (j < width) product_tile(r, &g, j, width - j, type, coef, sum);
        transpose(sum);
        UNROLL for (int k = 1; k < LANES; k++) sum[0] += sum[k];
        store(out + i, sum[0] + constant);
    }
}

void LB_KERNEL(rows_product)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                             ptrdiff_t count, ptrdiff_t ahead, const double *scale,
                             const double *shift, const double *coef, double constant,
                             double *out) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    if (source->type == LB_FLOAT64) product(&r, coef, constant, out, LB_FLOAT64);
    else product(&r, coef, constant, out, LB_FLOAT32);
}

INLINE void accumulate_tile(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                            const vec factor[LANES], double *sums) {
    vec v[LANES], sum = load(sums + j);
    read_and_prefetch(r, g, j, n, type, v);
    UNROLL for (int k = 0; k < LANES; k++) sum += v[k] * factor[k];
    store(sums + j, sum);
}

INLINE void accumulate(const request *r, const double *weight, double *sums, int type) {
    ptrdiff_t j, width = r->source.width;
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 1);
        vec factor[LANES];
        UNROLL for (int k = 0; k < LANES; k++) factor[k] = splat(weight[i + k]);
        for (j = 0; j + LANES <= width; j += LANES)
            accumulate_tile(r, &g, j, LANES, type, factor, sums);
        if (j < width) accumulate_tile(r, &g, j, width - j, type, factor, sums);
    }
}

void LB_KERNEL(rows_accumulate)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                                ptrdiff_t count, ptrdiff_t ahead, const double *scale,
                                const double *shift, const double *weight, double *scratch,
                                double *sums) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    for (ptrdiff_t j = 0; j < source->width; j += LANES) store(scratch + j, splat(0));
    if (source->type == LB_FLOAT64) accumulate(&r, weight, scratch, LB_FLOAT64);
    else accumulate(&r, weight, scratch, LB_FLOAT32);
    for (ptrdiff_t j = 0; j < r.source.width; j++) sums[j] += scratch[j];
}

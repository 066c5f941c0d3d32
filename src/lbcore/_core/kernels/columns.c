/* Each product prefetches half of the next block, so that memory is kept busy during both. */
#include "columns.h"

#include "reading.h"

/* Memory delivers a few streams at once faster than one. */
#define TOGETHER 4

typedef struct {
    const char *start[TOGETHER];
    vec scale[TOGETHER], shift[TOGETHER];
} bundle;

INLINE bundle bundle_at(const request *r, ptrdiff_t j, int n, int type) {
    const char *first = r->source.data + r->first * item_size(type);
    bundle b;
    UNROLL for (int k = 0; k < n; k++) {
        b.start[k] = first + (j + k) * r->source.column_stride;
        b.scale[k] = splat(r->scale[j + k]);
        b.shift[k] = splat(r->shift[j + k]);
    }
    return b;
}

INLINE vec read_and_prefetch(const request *r, const bundle *b, int k, ptrdiff_t i, int half,
                             int type) {
    ptrdiff_t at = i * item_size(type), length = r->count * item_size(type);
    if (at % (2 * CACHE_LINE) == 0) PREFETCH(b->start[k] + length + (half * length + at) / 2);
    return read_some(b->start[k] + at, LANES, type) * b->scale[k] - b->shift[k];
}

INLINE void product_of(const request *r, ptrdiff_t j, int n, const double *coef, double *out,
                       int type) {
    const bundle b = bundle_at(r, j, n, type);
    vec factor[TOGETHER];
    UNROLL for (int k = 0; k < n; k++) factor[k] = splat(coef[j + k]);
    for (ptrdiff_t i = 0; i < r->count; i += LANES) {
        vec sum = load(out + i);
        UNROLL for (int k = 0; k < n; k++)
            sum += read_and_prefetch(r, &b, k, i, 0, type) * factor[k];
        store(out + i, sum);
    }
}

INLINE void accumulate_of(const request *r, ptrdiff_t j, int n, const double *weight, double *sums,
                          int type) {
    const bundle b = bundle_at(r, j, n, type);
    vec sum[TOGETHER] = {{0}};
    for (ptrdiff_t i = 0; i < r->count; i += LANES)
        UNROLL for (int k = 0; k < n; k++)
            sum[k] += read_and_prefetch(r, &b, k, i, 1, type) * load(weight + i);
    UNROLL for (int k = 0; k < n; k++) sums[j + k] += lane_sum(sum[k]);
}

INLINE void product(const request *r, const double *coef, double *out, int type) {
    ptrdiff_t j = 0;
    for (; j + TOGETHER <= r->source.width; j += TOGETHER)
        product_of(r, j, TOGETHER, coef, out, type);
    for (; j < r->source.width; j++) product_of(r, j, 1, coef, out, type);
}

INLINE void accumulate(const request *r, const double *weight, double *sums, int type) {
    ptrdiff_t j = 0;
    for (; j + TOGETHER <= r->source.width; j += TOGETHER)
        accumulate_of(r, j, TOGETHER, weight, sums, type);
    for (; j < r->source.width; j++) accumulate_of(r, j, 1, weight, sums, type);
}

void LB_KERNEL(columns_product)(const lb_source *source, ptrdiff_t first, ptrdiff_t count,
                                const double *scale, const double *shift, const double *coef,
                                double *out) {
    const request r = {*source, first, NULL, count, 0, scale, shift};
    WITH_TYPE(source->type, product, &r, coef, out)
}

void LB_KERNEL(columns_accumulate)(const lb_source *source, ptrdiff_t first, ptrdiff_t count,
                                   const double *scale, const double *shift, const double *weight,
                                   double *sums) {
    const request r = {*source, first, NULL, count, 0, scale, shift};
    WITH_TYPE(source->type, accumulate, &r, weight, sums)
}

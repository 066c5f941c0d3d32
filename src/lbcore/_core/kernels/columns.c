/* Each product prefetches half of the next block, so that memory is kept busy during both. */
#include "columns.h"

#include "reading.h"

/* Memory delivers a few streams at once faster than one. */
#define TOGETHER 4

/* The next few columns, which have one type but may come from different sources. */
typedef struct {
    const char *start[TOGETHER];
    const double *scale, *shift;
    ptrdiff_t count;
    int n, type;
} bundle;

typedef struct {
    const lb_source *source, *end;
    ptrdiff_t column;
} cursor;

INLINE int next_bundle(cursor *at, ptrdiff_t first, bundle *b) {
    b->scale += b->n;
    b->shift += b->n;
    for (b->n = 0; b->n < TOGETHER && at->source < at->end;) {
        const lb_source *source = at->source;
        if (at->column == source->width) *at = (cursor){source + 1, at->end, 0};
        else if (b->n && source->type != b->type) break;
        else {
            b->type = source->type;
            b->start[b->n++] =
                source->data + at->column++ * source->column_stride + first * source->row_stride;
        }
    }
    return b->n;
}

INLINE vec read_and_prefetch(const bundle *b, int k, ptrdiff_t i, int half, int type) {
    ptrdiff_t at = i * item_size(type), length = b->count * item_size(type);
    if (at % (2 * CACHE_LINE) == 0) PREFETCH(b->start[k] + length + (half * length + at) / 2);
    return read_some(b->start[k] + at, LANES, type) * b->scale[k] - b->shift[k];
}

INLINE void product_of(const bundle b, int from, int n, const double *coef, double *restrict out,
                       int type) {
    for (ptrdiff_t i = 0; i < b.count; i += LANES) {
        vec sum = load(out + i);
        UNROLL for (int k = 0; k < n; k++)
            sum += read_and_prefetch(&b, from + k, i, 0, type) * coef[from + k];
        store(out + i, sum);
    }
}

INLINE void accumulate_of(const bundle b, int from, int n, const double *weight, double *sums,
                          int type) {
    vec sum[TOGETHER] = {{0}};
    for (ptrdiff_t i = 0; i < b.count; i += LANES)
        UNROLL for (int k = 0; k < n; k++)
            sum[k] += read_and_prefetch(&b, from + k, i, 1, type) * load(weight + i);
    UNROLL for (int k = 0; k < n; k++) sums[from + k] += lane_sum(sum[k]);
}

INLINE void product(const bundle *b, const double *coef, double *out, int type) {
    if (b->n == TOGETHER) product_of(*b, 0, TOGETHER, coef, out, type);
    else for (int k = 0; k < b->n; k++) product_of(*b, k, 1, coef, out, type);
}

INLINE void accumulate(const bundle *b, const double *weight, double *sums, int type) {
    if (b->n == TOGETHER) accumulate_of(*b, 0, TOGETHER, weight, sums, type);
    else for (int k = 0; k < b->n; k++) accumulate_of(*b, k, 1, weight, sums, type);
}

void LB_KERNEL(columns_product)(const lb_source *sources, ptrdiff_t n_sources, ptrdiff_t first,
                                ptrdiff_t count, const double *scale, const double *shift,
                                const double *coef, double *out) {
    cursor at = {sources, sources + n_sources, 0};
    for (bundle b = {.scale = scale, .shift = shift, .count = count}; next_bundle(&at, first, &b);
         coef += b.n)
        WITH_TYPE(b.type, product, &b, coef, out)
}

void LB_KERNEL(columns_accumulate)(const lb_source *sources, ptrdiff_t n_sources, ptrdiff_t first,
                                   ptrdiff_t count, const double *scale, const double *shift,
                                   const double *weight, double *sums) {
    cursor at = {sources, sources + n_sources, 0};
    for (bundle b = {.scale = scale, .shift = shift, .count = count}; next_bundle(&at, first, &b);
         sums += b.n)
        WITH_TYPE(b.type, accumulate, &b, weight, sums)
}

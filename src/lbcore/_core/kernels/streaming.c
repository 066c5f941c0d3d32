/* Products straight from the caller's rows. Each prefetches half of the next block, so that
 * memory is kept busy while the other is computing. */
#include "reading.h"

#define STREAMS (LANES / 2)

typedef struct {
    const char *row[LANES];
    uintptr_t later[STREAMS];
} group;

/* Whether the rows are evenly spaced and in whole groups. For narrow rows, finding them is
 * otherwise much of the work. */
INLINE int is_regular(const request *r) { return !r->rows && r->count % LB_ROW_GROUP == 0; }

/* Memory delivers a few streams at once faster than one. */
INLINE group group_at(const request *r, ptrdiff_t i, int half, int regular) {
    group g;
    const ptrdiff_t step = r->source.row_stride, apart = r->count / STREAMS;
    const ptrdiff_t later = r->count + half * apart / 2 + (size_t)i / LANES;
    if (regular) {
        const char *first = r->source.data + r->first * step;
        UNROLL for (int k = 0; k < LANES; k++) g.row[k] = first + (i + k) * step;
        UNROLL for (int k = 0; k < STREAMS; k++)
            g.later[k] = (uintptr_t)first + (later + k * apart) * step;
    } else {
        row_starts(r, i, r->count, LANES, g.row);
        UNROLL for (int k = 0; k < STREAMS; k++)
            g.later[k] = (uintptr_t)row_start(r, later + k * apart, r->count + r->ahead);
    }
    return g;
}

INLINE void read_and_prefetch(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                              vec v[LANES]) {
    if (j * item_size(type) % CACHE_LINE == 0)
        UNROLL for (int k = 0; k < STREAMS; k++) PREFETCH(g->later[k] + j * item_size(type));
    read_tile(r, g->row, j, n, type, v);
}

INLINE void product_tile(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                         const double *coef, vec sum[LANES]) {
    vec v[LANES], factor = read_some((const char *)(coef + j), n, LB_FLOAT64);
    read_and_prefetch(r, g, j, n, type, v);
    UNROLL for (int k = 0; k < LANES; k++) sum[k] += v[k] * factor;
}

/* The sum of each vector's lanes. */
INLINE vec lane_sums(vec v[LANES]) {
#if LANES == 8
    UNROLL for (int k = 0; k < 4; k++)
        v[k] = _mm512_unpacklo_pd(v[2 * k], v[2 * k + 1]) +
               _mm512_unpackhi_pd(v[2 * k], v[2 * k + 1]);
    UNROLL for (int n = 2; n > 0; n--)
        UNROLL for (int k = 0; k < n; k++)
            v[k] = _mm512_shuffle_f64x2(v[2 * k], v[2 * k + 1], 0x88) +
                   _mm512_shuffle_f64x2(v[2 * k], v[2 * k + 1], 0xdd);
#else
    transpose(v);
    UNROLL for (int k = 1; k < LANES; k++) v[0] += v[k];
#endif
    return v[0];
}

INLINE void product(const request *r, const double *coef, double constant, double *out, int regular,
                    int type) {
    ptrdiff_t j, width = r->source.width;
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 0, regular);
        vec sum[LANES];
        UNROLL for (int k = 0; k < LANES; k++) sum[k] = splat(0);
        for (j = 0; j + LANES <= width; j += LANES) product_tile(r, &g, j, LANES, type, coef, sum);
        if (j < width) product_tile(r, &g, j, width - j, type, coef, sum);
        store(out + i, lane_sums(sum) + constant);
    }
}

/* Calls `function` with two last arguments that the compiler knows. */
#define WITH_LAYOUT(r, function, ...)                                    \
    if (is_regular(r) && (r)->source.type == LB_FLOAT64)                 \
        function(r, __VA_ARGS__, 1, LB_FLOAT64);                         \
    else if (is_regular(r)) function(r, __VA_ARGS__, 1, LB_FLOAT32);     \
    else if ((r)->source.type == LB_FLOAT64)                             \
        function(r, __VA_ARGS__, 0, LB_FLOAT64);                         \
    else function(r, __VA_ARGS__, 0, LB_FLOAT32)

void LB_KERNEL(rows_product)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                             ptrdiff_t count, ptrdiff_t ahead, const double *scale,
                             const double *shift, const double *coef, double constant,
                             double *out) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    WITH_LAYOUT(&r, product, coef, constant, out);
}

typedef struct {
    const double *first;
    ptrdiff_t stride, count;
} vectors;

INLINE void accumulate_tile(const request *r, const group *g, ptrdiff_t j, ptrdiff_t n, int type,
                            const vec factor[LANES], vectors others, double *restrict sums) {
    vec v[LANES];
    read_and_prefetch(r, g, j, n, type, v);
    sums += j * (1 + others.count);
    /* Starting from the stored sum would make each group of rows wait for the last. */
    vec sum = v[0] * factor[0];
    UNROLL for (int k = 1; k < LANES; k++) sum += v[k] * factor[k];
    store(sums, load(sums) + sum);
    for (ptrdiff_t c = 0; c < others.count; c++) {
        sum = load(sums += LANES);
        UNROLL for (int k = 0; k < LANES; k++) sum += v[k] * others.first[c * others.stride + k];
        store(sums, sum);
    }
}

/* The sums of all the vectors lie together for each few columns. */
INLINE void accumulate(const request *r, vectors all, double *sums, int regular, int type) {
    ptrdiff_t j, width = r->source.width;
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 1, regular);
        vectors others = {all.first + all.stride + i, all.stride, all.count - 1};
        vec factor[LANES];
        UNROLL for (int k = 0; k < LANES; k++) factor[k] = splat(all.first[i + k]);
        for (j = 0; j + LANES <= width; j += LANES)
            accumulate_tile(r, &g, j, LANES, type, factor, others, sums);
        if (j < width) accumulate_tile(r, &g, j, width - j, type, factor, others, sums);
    }
}

INLINE void accumulate_any(const request *r, vectors all, double *sums, int regular, int type) {
    if (all.count == 1) accumulate(r, (vectors){all.first, 0, 1}, sums, regular, type);
    else accumulate(r, all, sums, regular, type);
}

void LB_KERNEL(rows_accumulate)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                                ptrdiff_t count, ptrdiff_t ahead, const double *scale,
                                const double *shift, const double *weights,
                                ptrdiff_t weights_stride, ptrdiff_t k, double *scratch,
                                double *sums, ptrdiff_t sums_stride) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    const vectors all = {weights, weights_stride, k};
    const ptrdiff_t width = source->width;
    memset(scratch, 0, (width + LANES - 1) / LANES * k * sizeof(vec));
    WITH_LAYOUT(&r, accumulate_any, all, scratch);
    for (ptrdiff_t c = 0; c < k; c++, sums += sums_stride) {
        ptrdiff_t j = 0;
        for (; j + LANES <= width; j += LANES)
            store(sums + j, load(sums + j) + load(scratch + j * k + c * LANES));
        for (int lane = 0; j + lane < width; lane++)
            sums[j + lane] += scratch[j * k + c * LANES + lane];
    }
}

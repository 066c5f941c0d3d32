/* Products straight from the caller's rows. Each prefetches half of the next block, so that
 * memory is kept busy while the other is computing; or the two are done in one loop. */
#include "reading.h"

#define STREAMS (LANES / 2)
/* Bytes ahead, for a prefetch all the way into the first-level cache. */
#define NEAR 384

/* Runs the statements for each tile of a row: `n` columns from `j` on. */
#define FOR_TILES(r, ...)                                                      \
    {                                                                          \
        ptrdiff_t j = 0, n = LANES;                                            \
        for (; j + LANES <= (r)->source.width; j += LANES) { __VA_ARGS__ }     \
        if ((n = (r)->source.width - j) > 0) { __VA_ARGS__ }                   \
    }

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

INLINE void add_products(const vec v[LANES], const double *coef, ptrdiff_t n, vec sum[LANES]) {
    vec factor = read_some((const char *)coef, n, LB_FLOAT64);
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

INLINE void product(const request *r, lb_product wanted, int regular, int type) {
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 0, regular);
        vec v[LANES], sum[LANES];
        UNROLL for (int k = 0; k < LANES; k++) sum[k] = splat(0);
        FOR_TILES(r,
            read_and_prefetch(r, &g, j, n, type, v);
            add_products(v, wanted.coef + j, n, sum);)
        store(wanted.out + i, lane_sums(sum) + wanted.constant);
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
                             const double *shift, lb_product wanted) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    WITH_LAYOUT(&r, product, wanted);
}

INLINE void add_weighted(const vec v[LANES], const vec factor[LANES], double *restrict sums) {
    /* Starting from the stored sum would make each group of rows wait for the last. */
    vec sum = v[0] * factor[0];
    UNROLL for (int k = 1; k < LANES; k++) sum += v[k] * factor[k];
    store(sums, load(sums) + sum);
}

INLINE void accumulate(const request *r, const double *weights, double *sums, int regular,
                       int type) {
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        group g = group_at(r, i, 1, regular);
        vec v[LANES], factor[LANES];
        UNROLL for (int k = 0; k < LANES; k++) factor[k] = splat(weights[i + k]);
        FOR_TILES(r,
            read_and_prefetch(r, &g, j, n, type, v);
            add_weighted(v, factor, sums + j);)
    }
}

/* Without the barrier, the compiler keeps a pointer to each row, and runs out of registers. */
INLINE void read_spaced(const request *r, const char *first, ptrdiff_t apart, ptrdiff_t j,
                        ptrdiff_t n, int type, vec v[LANES]) {
    const char *row[LANES];
    request here = {.scale = r->scale + j, .shift = r->shift + j};
    first += j * item_size(type);
    __asm__("" : "+r"(first));
    UNROLL for (int k = 0; k < LANES; k++) row[k] = first + k * apart;
    read_tile(&here, row, 0, n, type, v);
}

INLINE void prefetch_spaced(uintptr_t first, ptrdiff_t apart) {
    __asm__("" : "+r"(first));
    UNROLL for (int k = 0; k < LANES; k++) __builtin_prefetch((const void *)(first + k * apart));
}

/* A group has one row from each of LANES equal stretches of a block, so that each is a stream. */
INLINE void accumulate_and_go_on(const request *r, const double *weights, double *sums,
                                 lb_product next, int type) {
    const ptrdiff_t step = r->source.row_stride, bytes = r->source.width * item_size(type);
    const ptrdiff_t stretch = r->count / LANES, apart = stretch * step;
    for (ptrdiff_t i = 0; i < stretch; i++) {
        const char *row = r->source.data + (r->first + i) * step, *ahead = row + r->count * step;
        const ptrdiff_t onward = (i + 1 < stretch ? 1 : 1 + r->count - stretch) * step - bytes;
        vec v[LANES], factor[LANES], sum[LANES];
        UNROLL for (int k = 0; k < LANES; k++)
            factor[k] = splat(weights[k * stretch + i]), sum[k] = splat(0);
        FOR_TILES(r,
            ptrdiff_t at = j * item_size(type) + NEAR;
            if (at % CACHE_LINE == 0)
                prefetch_spaced((uintptr_t)ahead + at + (at < bytes ? 0 : onward), apart);
            read_spaced(r, ahead, apart, j, n, type, v);
            add_products(v, next.coef + j, n, sum);
            read_spaced(r, row, apart, j, n, type, v);
            add_weighted(v, factor, sums + j);)
        vec products = lane_sums(sum) + next.constant;
        UNROLL for (int k = 0; k < LANES; k++) next.out[k * stretch + i] = products[k];
    }
}

INLINE void accumulate_any(const request *r, const double *weights, double *sums, lb_product next,
                           int regular, int type) {
    if (regular && next.coef) accumulate_and_go_on(r, weights, sums, next, type);
    else accumulate(r, weights, sums, regular, type);
}

void LB_KERNEL(rows_accumulate)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                                ptrdiff_t count, ptrdiff_t ahead, const double *scale,
                                const double *shift, const double *weights, double *scratch,
                                double *sums, lb_product next) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    memset(scratch, 0, (source->width + LANES - 1) / LANES * sizeof(vec));
    WITH_LAYOUT(&r, accumulate_any, weights, scratch, next);
    for (ptrdiff_t j = 0; j < source->width; j++) sums[j] += scratch[j];
}

#include "products.h"

#include "lookahead.h"

/* A tile's accumulators must all stay in registers. */
#if LANES == 8 || defined(__aarch64__)
#define TILE 6
#else
#define TILE 3
#endif

/* Calls `function` with a last argument that the compiler knows, n <= TILE. */
#define WITH_TILE(n, function, ...)                                 \
    switch (n) {                                                    \
    case 1: function(__VA_ARGS__, 1); break;                        \
    case 2: function(__VA_ARGS__, 2); break;                        \
    case 3: function(__VA_ARGS__, 3); break;                        \
    case 4: if (TILE > 3) function(__VA_ARGS__, 4); break;          \
    case 5: if (TILE > 3) function(__VA_ARGS__, 5); break;          \
    default: if (TILE > 3) function(__VA_ARGS__, 6);                \
    }

/* The next tile of `left` columns. Even tiles beat a full one and a narrow one. */
INLINE ptrdiff_t next_tile(ptrdiff_t left) {
    return left <= TILE ? left : left < 2 * TILE ? (left + 1) / 2 : TILE;
}

INLINE void product_tile(lookahead *ahead, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                         const double *coef, ptrdiff_t coef_stride, double *out,
                         ptrdiff_t out_stride, int vectors, int k) {
    vec sum[6][8];
    UNROLL for (int c = 0; c < k; c++)
        UNROLL for (int v = 0; v < vectors; v++) sum[c][v] = splat(0);
    prefetcher lines = claim_lines(ahead, width);
    for (ptrdiff_t j = 0; j < width; j++, panel += stride) {
        prefetch_line(&lines);
        vec x[8];
        UNROLL for (int v = 0; v < vectors; v++) x[v] = load(panel + v * LANES);
        UNROLL for (int c = 0; c < k; c++) {
            vec factor = splat(coef[c * coef_stride + j]);
            UNROLL for (int v = 0; v < vectors; v++) sum[c][v] += x[v] * factor;
        }
    }
    UNROLL for (int c = 0; c < k; c++)
        UNROLL for (int v = 0; v < vectors; v++) store(out + c * out_stride + v * LANES, sum[c][v]);
}

INLINE void product_strip(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                          const double *coef, ptrdiff_t coef_stride, double *out,
                          ptrdiff_t out_stride, int k) {
    lookahead *ahead = this_threads_lookahead();
    ptrdiff_t i = 0;
    UNROLL for (int level = k == 1 ? 3 : 2; level >= 0; level--) {
        int vectors = 1 << level;
        for (; i + vectors * LANES <= count; i += vectors * LANES)
            product_tile(ahead, panel + i, stride, width, coef, coef_stride, out + i, out_stride,
                         vectors, k);
    }
}

void LB_KERNEL(panel_product)(ptrdiff_t count, const double *panel, ptrdiff_t stride,
                              ptrdiff_t width, const double *coef, ptrdiff_t coef_stride,
                              ptrdiff_t k, double *out, ptrdiff_t out_stride) {
    for (ptrdiff_t c = 0; c < k; c += next_tile(k - c))
        WITH_TILE(next_tile(k - c), product_strip, count, panel, stride, width,
                  coef + c * coef_stride, coef_stride, out + c * out_stride, out_stride)
}

/* Adds the lane sums of the first n of four vectors to out[0..n). */
INLINE void add_lane_sums(const vec v[4], ptrdiff_t n, double *out) {
#if LANES == 2
    UNROLL for (int a = 0; a < 4; a++)
        if (a < n) out[a] += lane_sum(v[a]);
#else
#if LANES == 8
    vec low = _mm512_unpacklo_pd(v[0], v[1]) + _mm512_unpackhi_pd(v[0], v[1]);
    vec high = _mm512_unpacklo_pd(v[2], v[3]) + _mm512_unpackhi_pd(v[2], v[3]);
    vec both = _mm512_permutex2var_pd(low, (__m512i){0, 1, 8, 9, 4, 5, 12, 13}, high) +
               _mm512_permutex2var_pd(low, (__m512i){2, 3, 10, 11, 6, 7, 14, 15}, high);
    __m256d sums = _mm512_castpd512_pd256(both) + _mm512_extractf64x4_pd(both, 1);
#else
    vec low = _mm256_hadd_pd(v[0], v[1]), high = _mm256_hadd_pd(v[2], v[3]);
    vec sums = _mm256_permute2f128_pd(low, high, 0x21) + _mm256_blend_pd(low, high, 0xc);
#endif
    if (n >= 4) _mm256_storeu_pd(out, _mm256_loadu_pd(out) + sums);
    else UNROLL for (int a = 0; a < 3; a++)
        if (a < n) out[a] += sums[a];
#endif
}

INLINE void cross_strip(ptrdiff_t count, const double *a, ptrdiff_t a_stride, ptrdiff_t a_width,
                        const double *b, ptrdiff_t b_stride, double *out, ptrdiff_t out_stride,
                        int k) {
    lookahead *ahead = this_threads_lookahead();
    for (ptrdiff_t j = 0; j < a_width; j += 4) {
        prefetcher lines = claim_lines(ahead, count / LANES);
        const double *column[4];
        vec sum[6][4];
        UNROLL for (int t = 0; t < 4; t++) {
            column[t] = a + (j + t < a_width ? j + t : j) * a_stride;
            UNROLL for (int c = 0; c < k; c++) sum[c][t] = splat(0);
        }
        for (ptrdiff_t i = 0; i < count; i += LANES) {
            vec y[6];
            prefetch_line(&lines);
            UNROLL for (int c = 0; c < k; c++) y[c] = load(b + c * b_stride + i);
            UNROLL for (int t = 0; t < 4; t++) {
                vec x = load(column[t] + i);
                KEEP_IN_REGISTER(x);
                UNROLL for (int c = 0; c < k; c++) sum[c][t] += x * y[c];
            }
        }
        UNROLL for (int c = 0; c < k; c++)
            add_lane_sums(sum[c], a_width - j, out + c * out_stride + j);
    }
}

void LB_KERNEL(cross_product)(ptrdiff_t count, const double *a, ptrdiff_t a_stride,
                              ptrdiff_t a_width, const double *b, ptrdiff_t b_stride,
                              ptrdiff_t b_width, double *out, ptrdiff_t out_stride) {
    for (ptrdiff_t c = 0; c < b_width; c += next_tile(b_width - c))
        WITH_TILE(next_tile(b_width - c), cross_strip, count, a, a_stride, a_width,
                  b + c * b_stride, b_stride, out + c * out_stride, out_stride)
}

void LB_KERNEL(scale_rows)(ptrdiff_t count, const double *panel, ptrdiff_t stride,
                           ptrdiff_t width, const double *factor, double *out,
                           ptrdiff_t out_stride) {
    for (ptrdiff_t j = 0; j < width; j++)
        for (ptrdiff_t i = 0; i < count; i += LANES)
            store(out + j * out_stride + i, load(panel + j * stride + i) * load(factor + i));
}

void LB_KERNEL(weighted_gram)(ptrdiff_t count, const double *panel, ptrdiff_t stride,
                              ptrdiff_t width, const double *weight, double *scratch, double *out,
                              ptrdiff_t out_stride) {
    for (ptrdiff_t j = 0; j < width; j += TILE) {
        ptrdiff_t k = width - j < TILE ? width - j : TILE;
        const double *rest = panel + j * stride;
        LB_KERNEL(scale_rows)(count, rest, stride, k, weight, scratch, count);
        LB_KERNEL(cross_product)(count, rest, stride, width - j, scratch, count, k,
                                 out + j * out_stride + j, out_stride);
    }
}

double LB_KERNEL(total)(ptrdiff_t count, const double *x) {
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) sum += load(x + i);
    return lane_sum(sum);
}

double LB_KERNEL(dot)(ptrdiff_t n, const double *x, const double *y) {
    vec even = splat(0), odd = splat(0);
    double rest = 0;
    ptrdiff_t i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        even += load(x + i) * load(y + i);
        odd += load(x + i + LANES) * load(y + i + LANES);
    }
    for (; i < n; i++) rest += x[i] * y[i];
    return lane_sum(even + odd) + rest;
}

void LB_KERNEL(add_multiple)(ptrdiff_t n, double factor, const double *x, double *y) {
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) store(y + i, load(y + i) + factor * load(x + i));
    for (; i < n; i++) y[i] += factor * x[i];
}

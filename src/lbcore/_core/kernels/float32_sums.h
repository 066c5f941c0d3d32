/* Tiles of dot products in single precision, with rows in the lanes. Include tiles.h first. */
#ifndef LB_FLOAT32_SUMS_H
#define LB_FLOAT32_SUMS_H

/* A tile of sums, all in registers, is 4 by TILE columns. */
#define TILE (VECTORS == 4 ? 6 : 3)

/* Adds a vector of rows to the products of four columns at `a` with k at `b`. */
INLINE void add_tile_row(numbers sum[TILE][4], const number *a, const number *b, ptrdiff_t spacing,
                         int k) {
    numbers y[TILE];
    UNROLL for (int c = 0; c < k; c++) y[c] = load_numbers(b + c * spacing);
    UNROLL for (int t = 0; t < 4; t++) {
        numbers x = load_numbers(a + t * spacing);
        KEEP_IN_REGISTER(x);
        UNROLL for (int c = 0; c < k; c++) sum[c][t] += x * y[c];
    }
}

/* Adds the lane sums of the first n of four vectors to out[0..n). */
INLINE void add_lane_sums(const numbers v[4], ptrdiff_t n, double *out) {
#if defined(__AVX2__)
#if LANES == 8
#define WIDEST(operation) _mm512_##operation
#else
#define WIDEST(operation) _mm256_##operation
#endif
    vec low = (vec)(WIDEST(unpacklo_ps)(v[0], v[1]) + WIDEST(unpackhi_ps)(v[0], v[1]));
    vec high = (vec)(WIDEST(unpacklo_ps)(v[2], v[3]) + WIDEST(unpackhi_ps)(v[2], v[3]));
    numbers all = (numbers)WIDEST(unpacklo_pd)(low, high) + (numbers)WIDEST(unpackhi_pd)(low, high);
#if LANES == 8
    __m256 half = _mm512_castps512_ps256(all) + _mm512_extractf32x8_ps(all, 1);
#else
    __m256 half = all;
#endif
    __m128 sums = _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
    if (n >= 4) _mm256_storeu_pd(out, _mm256_loadu_pd(out) + _mm256_cvtps_pd(sums));
    else UNROLL for (int a = 0; a < 3; a++)
        if (a < n) out[a] += sums[a];
#else
    UNROLL for (int a = 0; a < 4; a++)
        if (a < n) out[a] += (v[a][0] + v[a][2]) + (v[a][1] + v[a][3]);
#endif
}

#endif

/* Reads the caller's numbers as vectors of float64. */
#ifndef LB_READING_H
#define LB_READING_H

#include "lookahead.h"
#include "packing.h"

typedef float half_vec __attribute__((vector_size(4 * LANES)));

INLINE ptrdiff_t item_size(int type) {
    return type == LB_FLOAT64 || type == LB_INT64 ? 8 : type == LB_INT8 || type == LB_UINT8 ? 1 : 4;
}

/* Calls `function` with the type as a last argument that the compiler knows. */
#define WITH_TYPE(type, function, ...)                         \
    switch (type) {                                            \
    case LB_FLOAT64: function(__VA_ARGS__, LB_FLOAT64); break; \
    case LB_FLOAT32: function(__VA_ARGS__, LB_FLOAT32); break; \
    case LB_INT64: function(__VA_ARGS__, LB_INT64); break;     \
    case LB_INT32: function(__VA_ARGS__, LB_INT32); break;     \
    case LB_INT8: function(__VA_ARGS__, LB_INT8); break;       \
    default: function(__VA_ARGS__, LB_UINT8);                  \
    }

INLINE double read_one(const char *at, int type) {
    switch (type) {
    case LB_FLOAT64: return *(const double *)at;
    case LB_FLOAT32: return *(const float *)at;
    case LB_INT64: return (double)*(const int64_t *)at;
    case LB_INT32: return *(const int32_t *)at;
    case LB_INT8: return *(const int8_t *)at;
    default: return *(const uint8_t *)at;
    }
}

/* Reads `n` adjacent numbers, and no byte past them. */
INLINE vec read_some(const char *at, ptrdiff_t n, int type) {
#if LANES == 8
    if (n == LANES && item_size(type) == 1) {
        __m128i bytes = _mm_loadl_epi64((const __m128i *)at);
        return _mm512_cvtepi64_pd(type == LB_INT8 ? _mm512_cvtepi8_epi64(bytes)
                                                  : _mm512_cvtepu8_epi64(bytes));
    }
    __mmask8 wanted = (__mmask8)((1u << n) - 1);
    switch (type) {
    case LB_FLOAT64: return _mm512_maskz_loadu_pd(wanted, at);
    case LB_FLOAT32: return _mm512_cvtps_pd(_mm256_maskz_loadu_ps(wanted, at));
    case LB_INT64: return _mm512_cvtepi64_pd(_mm512_maskz_loadu_epi64(wanted, at));
    case LB_INT32: return _mm512_cvtepi32_pd(_mm256_maskz_loadu_epi32(wanted, at));
    case LB_INT8: return _mm512_cvtepi64_pd(_mm512_cvtepi8_epi64(_mm_maskz_loadu_epi8(wanted, at)));
    default: return _mm512_cvtepi64_pd(_mm512_cvtepu8_epi64(_mm_maskz_loadu_epi8(wanted, at)));
    }
#else
    if (n == LANES && type == LB_FLOAT64) return load((const double *)at);
    if (n == LANES && type == LB_FLOAT32) {
        half_vec narrow;
        memcpy(&narrow, at, sizeof narrow);
        return __builtin_convertvector(narrow, vec);
    }
#if LANES == 4
    if (n == LANES && item_size(type) == 1) {
        int32_t word;
        memcpy(&word, at, sizeof word);
        __m128i bytes = _mm_cvtsi32_si128(word);
        return _mm256_cvtepi32_pd(type == LB_INT8 ? _mm_cvtepi8_epi32(bytes)
                                                  : _mm_cvtepu8_epi32(bytes));
    }
#endif
    vec v = {0};
    UNROLL for (int lane = 0; lane < LANES; lane++)
        if (lane < n) v[lane] = read_one(at + lane * item_size(type), type);
    return v;
#endif
}

INLINE void transpose(vec v[LANES]) {
#if LANES == 8
    vec a[8], b[8];
    UNROLL for (int k = 0; k < 8; k += 2) {
        a[k] = _mm512_unpacklo_pd(v[k], v[k + 1]);
        a[k + 1] = _mm512_unpackhi_pd(v[k], v[k + 1]);
    }
    UNROLL for (int k = 0; k < 4; k++) {
        int low = (k & 1) + 2 * (k & 2);
        b[low] = _mm512_shuffle_f64x2(a[low], a[low + 2], 0x88);
        b[low + 2] = _mm512_shuffle_f64x2(a[low], a[low + 2], 0xdd);
    }
    UNROLL for (int k = 0; k < 4; k++) {
        v[k] = _mm512_shuffle_f64x2(b[k], b[k + 4], 0x88);
        v[k + 4] = _mm512_shuffle_f64x2(b[k], b[k + 4], 0xdd);
    }
#elif LANES == 4
    vec a0 = _mm256_unpacklo_pd(v[0], v[1]), a1 = _mm256_unpackhi_pd(v[0], v[1]);
    vec a2 = _mm256_unpacklo_pd(v[2], v[3]), a3 = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(a0, a2, 0x20);
    v[1] = _mm256_permute2f128_pd(a1, a3, 0x20);
    v[2] = _mm256_permute2f128_pd(a0, a2, 0x31);
    v[3] = _mm256_permute2f128_pd(a1, a3, 0x31);
#else
    vec first = {v[0][0], v[1][0]}, second = {v[0][1], v[1][1]};
    v[0] = first;
    v[1] = second;
#endif
}

/* The rows of one block, and those that follow it. */
typedef struct {
    lb_source source;
    ptrdiff_t first;
    const ptrdiff_t *rows;
    ptrdiff_t count, ahead;
    const double *scale, *shift;
} request;

/* Row i, or the last before `limit`. */
INLINE const char *row_start(const request *r, ptrdiff_t i, ptrdiff_t limit) {
    if (i >= limit) i = limit - 1;
    return r->source.data + (r->rows ? r->rows[i] : r->first + i) * r->source.row_stride;
}

/* Rows i to i + n - 1, likewise. For narrow rows, finding them is much of the work. */
INLINE void row_starts(const request *r, ptrdiff_t i, ptrdiff_t limit, int n, const char **row) {
    if (!r->rows && i + n <= limit) {
        const char *first = r->source.data + (r->first + i) * r->source.row_stride;
        UNROLL for (int k = 0; k < n; k++) row[k] = first + k * r->source.row_stride;
    } else {
        UNROLL for (int k = 0; k < n; k++) row[k] = row_start(r, i + k, limit);
    }
}

/* Columns j to j + n - 1 of some contiguous rows, in the design's units. */
INLINE void read_tile(const request *r, const char *const row[LANES], ptrdiff_t j, ptrdiff_t n,
                      int type, vec v[LANES]) {
    vec scale = read_some((const char *)(r->scale + j), n, LB_FLOAT64);
    vec shift = read_some((const char *)(r->shift + j), n, LB_FLOAT64);
    UNROLL for (int k = 0; k < LANES; k++)
        v[k] = read_some(row[k] + j * item_size(type), n, type) * scale - shift;
}

INLINE ptrdiff_t padded_count(const request *r) {
    return (r->count + LB_ROW_GROUP - 1) / LB_ROW_GROUP * LB_ROW_GROUP;
}

#endif

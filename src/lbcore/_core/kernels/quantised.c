#include "quantised.h"

#include "vector.h"

#define SINGLES (2 * LANES)
typedef float singles __attribute__((vector_size(4 * SINGLES)));
typedef float half_singles __attribute__((vector_size(4 * LANES)));

double LB_KERNEL(quantise)(ptrdiff_t count, const double *restrict x, int16_t *restrict out) {
    vec top = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) top = vmax(vabs(load(x + i)), top);
    double step = lane_max(top) / INT16_MAX;
    if (step < 1e-300) step = 1e-300;
    /* Adding this leaves the nearest integer in a number's lowest bits. */
    const double rounder = 0x1.8p52, per_step = 1 / step;
    for (ptrdiff_t i = 0; i < count; i++) {
        double sum = x[i] * per_step + rounder;
        int64_t bits;
        memcpy(&bits, &sum, sizeof bits);
        out[i] = (int16_t)bits;
    }
    return step;
}

INLINE singles widen(const int16_t *x) {
#if LANES == 8
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const __m256i *)x)));
#elif LANES == 4
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)x)));
#else
    return (singles){x[0], x[1], x[2], x[3]};
#endif
}

INLINE vec tile_sums(ptrdiff_t count, const int16_t *x, const float *vector, const int16_t *later) {
    enum { N_SUMS = LB_QUANTISED_GROUP / SINGLES };
    singles sums[N_SUMS] = {{0}}, factor;
    for (ptrdiff_t i = 0; i < count; i += LB_QUANTISED_GROUP) {
        __builtin_prefetch(later + i);
        UNROLL for (int k = 0; k < N_SUMS; k++) {
            memcpy(&factor, vector + i + k * SINGLES, sizeof factor);
            sums[k] += widen(x + i + k * SINGLES) * factor;
        }
    }
    UNROLL for (int k = 1; k < N_SUMS; k++) sums[0] += sums[k];
    union { singles whole; half_singles halves[2]; } split = {sums[0]};
    return __builtin_convertvector(split.halves[0] + split.halves[1], vec);
}

double LB_KERNEL(quantised_dot)(ptrdiff_t count, const int16_t *x, const double *steps,
                                const float *vector, const int16_t *later) {
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LB_QUANTISED_TILE) {
        ptrdiff_t length = count - i < LB_QUANTISED_TILE ? count - i : LB_QUANTISED_TILE;
        sum += *steps++ * tile_sums(length, x + i, vector + i, later + i);
    }
    return lane_sum(sum);
}

/* The widest vector of doubles that the instruction set has, with its basic operations. */
#ifndef LB_VECTOR_H
#define LB_VECTOR_H

#include <string.h>

#include "dispatch.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")

/* Stops the compiler from loading a vector again for each of its uses. */
#if defined(__x86_64__)
#define KEEP_IN_REGISTER(v) __asm__("" : "+v"(v))
#else
#define KEEP_IN_REGISTER(v) (void)(v)
#endif

typedef double vec __attribute__((vector_size(8 * LANES)));
/* What a comparison gives: all ones in a lane where it holds. */
typedef int64_t mask __attribute__((vector_size(8 * LANES)));

INLINE vec load(const double *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store(double *to, vec v) { memcpy(to, &v, sizeof v); }

/* The next vector of `left` numbers, filled up with zeros. */
INLINE vec load_up_to(const double *from, ptrdiff_t left) {
    if (__builtin_expect(left >= LANES, 1)) return load(from);
    double padded[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) padded[lane] = lane < left ? from[lane] : 0;
    return load(padded);
}

INLINE vec splat(double x) { return x - (vec){0}; }

INLINE vec choose(mask condition, vec yes, vec no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_movepi64_mask((__m512i)condition), no, yes);
#elif LANES == 4
    return _mm256_blendv_pd(no, yes, (vec)condition);
#else
    return (vec)((condition & (mask)yes) | (~condition & (mask)no));
#endif
}

/* If either argument is NaN, vmax and vmin give the second. */
INLINE vec vmax(vec a, vec b) {
#if LANES == 8
    return _mm512_max_pd(a, b);
#elif LANES == 4
    return _mm256_max_pd(a, b);
#elif defined(__x86_64__)
    return _mm_max_pd(a, b);
#else
    return choose((mask)(a > b), a, b);
#endif
}

INLINE vec vmin(vec a, vec b) {
#if LANES == 8
    return _mm512_min_pd(a, b);
#elif LANES == 4
    return _mm256_min_pd(a, b);
#elif defined(__x86_64__)
    return _mm_min_pd(a, b);
#else
    return choose((mask)(a < b), a, b);
#endif
}

INLINE vec vabs(vec v) { return (vec)((mask)v & INT64_MAX); }

INLINE vec vsqrt(vec v) {
#if LANES == 8
    return _mm512_sqrt_pd(v);
#elif LANES == 4
    return _mm256_sqrt_pd(v);
#elif defined(__x86_64__)
    return _mm_sqrt_pd(v);
#else
    return (vec){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

/* 1 / v for v from 1 to 1e300, within an ulp. AVX-512's division is the slower way. */
INLINE vec vreciprocal(vec v) {
#if LANES == 8
    vec guess = _mm512_rcp14_pd(v);
    guess += guess * _mm512_fnmadd_pd(v, guess, splat(1));
    return guess + guess * _mm512_fnmadd_pd(v, guess, splat(1));
#else
    return 1 / v;
#endif
}

INLINE double lane_sum(vec v) {
#if LANES == 8
    return _mm512_reduce_add_pd(v);
#elif LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

INLINE double lane_max(vec v) {
    double largest = v[0];
    for (int lane = 1; lane < LANES; lane++) largest = v[lane] > largest ? v[lane] : largest;
    return largest;
}

#endif

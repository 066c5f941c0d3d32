/* exp, expm1, log, log1p and erfcx of vectors, good to a few ulp over all doubles. */
#ifndef LB_ELEMENTARY_H
#define LB_ELEMENTARY_H

#include "coefficients.h"
#include "vector.h"

#define LB_LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))
#define LB_POLYNOMIAL(coefficients, x) lb_horner(coefficients, LB_LENGTH(coefficients), x)

#define LB_INFINITY __builtin_inf()
#define LB_INVERSE_ROOT_TWO_PI 0.3989422804014327
#define LB_LN2 0.6931471805599453
/* The head's last 21 bits are zero, so that its product with an exponent is exact. */
#define LB_LN2_HEAD 0x1.62e42feep-1
#define LB_LN2_TAIL 0x1.a39ef35793c76p-33
/* Adding this rounds to a whole number and leaves it in the low bits. */
#define LB_ROUNDER 0x1.8p52
/* Below this vexp_flushed gives 0; its least result, 1e-304, leaves room for a few products. */
#define LB_EXP_FLOOR -700.0
/* Beyond this the normal hazard is x to the last bit. */
#define LB_HAZARD_LIMIT 1e9

typedef uint64_t lb_bits __attribute__((vector_size(8 * LANES)));

INLINE vec lb_horner(const double *coefficients, int terms, vec x) {
    vec sum = splat(coefficients[terms - 1]);
    UNROLL for (int k = terms - 2; k >= 0; k--) sum = sum * x + coefficients[k];
    return sum;
}

/* `value`, but 0 where a < b. */
INLINE vec lb_zero_if_less(vec a, vec b, vec value) {
#if LANES == 8
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_NLT_UQ), value);
#else
    return (vec)(~(mask)(a < b) & (mask)value);
#endif
}

/* `yes` where a < b and `no` elsewhere; unlike `choose`, it stays in AVX-512's mask registers. */
INLINE vec lb_if_less(vec a, vec b, vec yes, vec no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
#else
    return choose((mask)(a < b), yes, no);
#endif
}

/* `value` where a == b, and 0 elsewhere. */
INLINE vec lb_only_if_equal(vec a, vec b, vec value) {
#if LANES == 8
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), value);
#else
    return (vec)((mask)(a == b) & (mask)value);
#endif
}

/* Whether a != b in any lane. */
INLINE int lb_differ(vec a, vec b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_NEQ_UQ) != 0;
#elif LANES == 4
    return _mm256_movemask_pd((vec)(a != b));
#elif defined(__x86_64__)
    return _mm_movemask_pd((vec)(a != b));
#else
    return vmaxvq_u32((uint32x4_t)(a != b)) != 0;
#endif
}

#if LANES == 8

INLINE vec lb_look_up(const double table[16], vec index_in_low_bits) {
    return _mm512_permutex2var_pd(load(table), (__m512i)index_in_low_bits, load(table + 8));
}

/* exp(x + tail) for |x| < 1100 and |tail| < 1e-4. With `normal`, the result must be normal. */
INLINE vec lb_exp_bounded(vec x, vec tail, int normal) {
    (void)normal;
    vec rounded = x * (1 / LB_LN2) + LB_ROUNDER / 16;
    vec power = rounded - LB_ROUNDER / 16;
    vec r = (x - power * LB_LN2_HEAD) - power * LB_LN2_TAIL + tail;
    vec step = lb_look_up(EXP_STEPS, rounded);
    vec growth = (r * r) * LB_POLYNOMIAL(EXP_NARROW, r) + r;
    return _mm512_scalef_pd(step * growth + step, power);
}

/* log(x + tail), where tail is below the last bit of x, and x is not -0. */
INLINE vec lb_log_sum(vec x, vec tail, int has_tail) {
    vec mantissa = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
    vec power = _mm512_getexp_pd(x) - _mm512_getexp_pd(mantissa);
    vec index = mantissa * 20 + LB_ROUNDER;
    vec inverse = lb_look_up(LOG_INVERSES, index);
    vec r = _mm512_fmsub_pd(mantissa, inverse, splat(1));
    if (has_tail) r += inverse * _mm512_scalef_pd(tail, -power);
    /* Never forming r * r spares a tiny r the slow path of subnormal numbers. */
    vec ratio = r * LB_POLYNOMIAL(LOG_NARROW, r) + 1;
    return r * ratio + (power * LB_LN2 + lb_look_up(LOG_STEPS, index));
}

INLINE vec vlog(vec x) { return lb_log_sum(x + 0.0, x, 0); }

/* vlog1p for x known to be finite and above -1. */
INLINE vec lb_log1p_finite(vec x) { return lb_log_sum(1 + x, x - ((1 + x) - 1), 1); }

INLINE vec vlog1p(vec x) {
    /* The exponent of 0 or infinity is their logarithm. */
    vec sum = 1 + x;
    __mmask8 zero_or_infinity = _mm512_fpclass_pd_mask(sum, 0x02 | 0x08);
    return _mm512_mask_getexp_pd(lb_log1p_finite(x), zero_or_infinity, sum);
}

#else

INLINE vec lb_power_of_two(vec rounded) { return (vec)(((lb_bits)rounded + 1023) << 52); }

INLINE vec lb_exp_bounded(vec x, vec tail, int normal) {
    vec rounded = x * (1 / LB_LN2) + LB_ROUNDER;
    vec power = rounded - LB_ROUNDER;
    vec r = (x - power * LB_LN2_HEAD) - power * LB_LN2_TAIL + tail;
    /* Two halves of the polynomial run side by side. */
    vec square = r * r;
    vec high = lb_horner(EXP_WIDE + 4, LB_LENGTH(EXP_WIDE) - 4, r);
    vec mantissa = 1 + (square * (high * (square * square) + lb_horner(EXP_WIDE, 4, r)) + r);
    if (normal) return mantissa * lb_power_of_two(rounded);
    vec half = power * 0.5 + LB_ROUNDER;
    return mantissa * lb_power_of_two(half) * lb_power_of_two(rounded - half + LB_ROUNDER);
}

/* log((x + tail) / 2^shift) for a positive normal x, where tail is below its last bit. */
INLINE vec lb_log_sum(vec x, vec tail, int has_tail, vec shift) {
    const lb_bits one = (lb_bits)splat(1), root_half = (lb_bits)splat(0.7071067811865476);
    lb_bits exponent = ((lb_bits)x + (one - root_half)) >> 52;
    vec power = (vec)(exponent | (lb_bits)splat(0x1p52)) - (0x1p52 + 1023 + shift);
    vec f = (vec)((lb_bits)x + one - (exponent << 52)) - 1;
    if (has_tail) f += tail * (0.5 * (vec)((2047 - exponent) << 52));
    /* Dropping a negligible s spares its square the slow path of subnormal numbers. */
    vec s = lb_zero_if_less(vabs(f), splat(0x1p-60), f) / (2 + f);
    vec square = s * s;
    return power * LB_LN2 + (f - s * (f - square * LB_POLYNOMIAL(LOG_WIDE, square)));
}

/* The logarithm of x, given what it is when x is positive and finite. */
INLINE vec lb_log_limits(vec x, vec ordinary) {
    vec limit = (vec)((mask)splat(-LB_INFINITY) | (mask)(x != 0));
    return lb_if_less(splat(0), x, lb_if_less(x, splat(LB_INFINITY), ordinary, x), limit);
}

INLINE vec vlog(vec x) {
    const vec zero = splat(0), least = splat(0x1p-1022);
    vec ordinary = vmin(vmax(x, least), splat(__DBL_MAX__));
    if (__builtin_expect(!lb_differ(x, ordinary), 1)) return lb_log_sum(x, zero, 0, zero);
    vec normal = lb_if_less(x, least, x * 0x1p54, x);
    return lb_log_limits(x, lb_log_sum(normal, zero, 0, lb_if_less(x, least, splat(54), zero)));
}

INLINE vec lb_log1p_finite(vec x) { return lb_log_sum(1 + x, x - ((1 + x) - 1), 1, splat(0)); }

INLINE vec vlog1p(vec x) { return lb_log_limits(1 + x, lb_log1p_finite(x)); }

#endif

/* log(x), given x - 1 with all its digits too. */
INLINE vec lb_log_near_one(vec x, vec less_one) {
    vec rounded = lb_if_less(vabs(less_one), splat(0.5), 1 + less_one, x);
    vec tail = less_one - (rounded - 1);
    return vlog(rounded) + lb_if_less(vabs(less_one), splat(0.5), tail * (1 - less_one), splat(0));
}

/* A tail of -0 is what the compiler may drop from a sum. */
#define LB_NO_TAIL splat(-0.0)

/* exp(x), but 0 below `lowest`; reaching 0 by underflow would be slow. */
INLINE vec lb_exp_above(double lowest, vec x) {
    vec bounded = lb_zero_if_less(x, splat(lowest), vmin(splat(710), x));
    return lb_zero_if_less(x, splat(lowest), lb_exp_bounded(bounded, LB_NO_TAIL, 0));
}

INLINE vec vexp(vec x) { return lb_exp_above(-746, x); }

INLINE vec vexpm1(vec x) {
    const vec small = splat(0.347);
    vec near = vmax(-small, vmin(small, x));
    near += (near * near) * LB_POLYNOMIAL(EXP_WIDE, near);
    return lb_if_less(vabs(x), small, near, lb_exp_above(-40, x) - 1);
}

/* exp(x) for x <= 709, but 0 below LB_EXP_FLOOR. It is quicker than vexp, and makes none of the
 * subnormal numbers that would slow every later product a hundredfold. */
INLINE vec vexp_flushed(vec x) {
    const vec lowest = splat(LB_EXP_FLOOR);
    return lb_zero_if_less(x, lowest, lb_exp_bounded(vmax(lowest, x), LB_NO_TAIL, 1));
}

/* exp(-x^2 / 2) for |x| < 46, without the error of rounding x^2. */
INLINE vec lb_gaussian(vec x, int normal) {
#if LANES == 8
    vec half = -0.5 * x, head = _mm512_mul_round_pd(half, x, _MM_FROUND_CUR_DIRECTION);
    return lb_exp_bounded(head, _mm512_fmsub_pd(half, x, head), normal);
#else
    vec head = (vec)((mask)x & -(INT64_C(1) << 27));
    return lb_exp_bounded(-0.5 * head * head, 0.5 * (head - x) * (head + x), normal);
#endif
}

/* The normal hazard phi(x) / Phi(-x) is x + top / bottom, for 0 <= x <= LB_HAZARD_LIMIT. */
typedef struct {
    vec top, bottom;
} lb_hazard_excess;

INLINE lb_hazard_excess lb_normal_hazard(vec x) {
    return (lb_hazard_excess){LB_POLYNOMIAL(HAZARD_TOP, x), LB_POLYNOMIAL(HAZARD_BOTTOM, x)};
}

/* exp(x^2) erfc(x) for x >= 0. */
INLINE vec verfcx(vec x) {
    const double root_two = 1.4142135623730951, inverse_root_pi = 0.5641895835477563;
    lb_hazard_excess excess = lb_normal_hazard(vmin(splat(LB_HAZARD_LIMIT), x * root_two));
    return inverse_root_pi / (x + excess.top / (excess.bottom * root_two));
}

#endif

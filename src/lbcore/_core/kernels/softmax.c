#include "softmax.h"

#include "elementary.h"

/* Smaller terms change no sum, and their products would be slow subnormals. */
#define LEAST_EXPONENT -340.0
#define STRETCH (8 * LANES)

INLINE vec largest_of(ptrdiff_t n_classes, const double *eta, ptrdiff_t stride) {
    vec top = load(eta);
    for (ptrdiff_t k = 1; k < n_classes; k++) top = vmax(top, load(eta + k * stride));
    return top;
}

void LB_KERNEL(softmax_mean)(ptrdiff_t count, ptrdiff_t n_classes, double *eta, ptrdiff_t stride) {
    for (double *end = eta + count; eta < end; eta += LANES) {
        vec top = largest_of(n_classes, eta, stride), total = splat(0);
        for (ptrdiff_t k = 0; k < n_classes; k++) {
            vec term = vexp(load(eta + k * stride) - top);
            store(eta + k * stride, term);
            total += term;
        }
        for (ptrdiff_t k = 0; k < n_classes; k++)
            store(eta + k * stride, load(eta + k * stride) / total);
    }
}

/* What one vector of rows carries from each short loop of softmax_rows to the next. */
typedef struct {
    vec top, rest, reciprocal;
} summary;

INLINE vec times_share(vec value, vec k, vec label, const double *shares, int has_labels) {
    return has_labels ? lb_only_if_equal(label, k, value) : load(shares) * value;
}

/* Turns eta into terms of at most 1, and returns the observed classes' logarithms of them. */
INLINE vec to_terms(ptrdiff_t n_classes, double *eta, vec label, const double *shares,
                    ptrdiff_t stride, summary *rows, int has_labels) {
    const vec one = splat(1);
    vec fitted = splat(0), rest = splat(0), n_top = splat(0), k = splat(0);
    for (ptrdiff_t at = 0; at < n_classes * stride; at += stride, k += one) {
        vec gap = load(eta + at) - rows->top;
        vec term = lb_exp_bounded(vmax(splat(LEAST_EXPONENT), gap), LB_NO_TAIL, 1);
        fitted += times_share(gap, k, label, shares + at, has_labels);
        /* The likeliest class's term of 1 stays out of the sum, so that 1 - p keeps its digits. */
        rest = lb_if_less(term, one, rest + term, rest);
        n_top = lb_if_less(term, one, n_top, n_top + term);
        store(eta + at, term);
    }
    rows->rest = rest + (n_top - one);
    return fitted;
}

INLINE void to_residuals(ptrdiff_t n_classes, double *terms, vec label, vec weight,
                         double *residual, ptrdiff_t stride, summary rows, int has_labels) {
    const vec one = splat(1), others = rows.rest * rows.reciprocal;
    vec k = splat(0);
    for (ptrdiff_t at = 0; at < n_classes * stride; at += stride, k += one) {
        vec term = load(terms + at), p = term * rows.reciprocal;
        vec share = times_share(one, k, label, residual + at, has_labels);
        store(terms + at, p);
        store(residual + at, weight * lb_if_less(term, one, share - p, share - one + others));
    }
}

INLINE double softmax_rows(ptrdiff_t count, ptrdiff_t n_classes, double *eta, const double *label,
                           const double *weight, double *residual, ptrdiff_t stride,
                           int has_labels) {
    vec sum = splat(0);
    for (ptrdiff_t start = 0; start < count; start += STRETCH) {
        ptrdiff_t i, end = count - start < STRETCH ? count : start + STRETCH;
        summary all[STRETCH / LANES], *rows;
        for (i = start, rows = all; i < end; i += LANES, rows++)
            rows->top = largest_of(n_classes, eta + i, stride);
        for (i = start, rows = all; i < end; i += LANES, rows++)
            sum += load(weight + i) * to_terms(n_classes, eta + i,
                                               has_labels ? load(label + i) : splat(0),
                                               residual + i, stride, rows, has_labels);
        for (i = start, rows = all; i < end; i += LANES, rows++) {
            sum -= load(weight + i) * lb_log1p_finite(rows->rest);
            rows->reciprocal = vreciprocal(1 + rows->rest);
        }
        for (i = start, rows = all; i < end; i += LANES, rows++)
            to_residuals(n_classes, eta + i, has_labels ? load(label + i) : splat(0),
                         load(weight + i), residual + i, stride, *rows, has_labels);
    }
    return lane_sum(sum);
}

double LB_KERNEL(softmax_rows)(ptrdiff_t count, ptrdiff_t n_classes, double *eta,
                               const double *label, const double *weight, double *residual,
                               ptrdiff_t stride) {
    if (label) return softmax_rows(count, n_classes, eta, label, weight, residual, stride, 1);
    return softmax_rows(count, n_classes, eta, label, weight, residual, stride, 0);
}

void LB_KERNEL(softmax_curve)(ptrdiff_t count, ptrdiff_t n_classes, const double *probability,
                              const double *weight, double *move, ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        /* Measured from the move of a class that is nearly certain, nothing cancels. */
        vec origin = splat(0), mean = splat(0), w = load(weight + i);
        for (ptrdiff_t k = 0, at = i; k < n_classes; k++, at += stride)
            origin = choose((mask)(load(probability + at) > 0.5), load(move + at), origin);
        for (ptrdiff_t k = 0, at = i; k < n_classes; k++, at += stride)
            mean += load(probability + at) * (load(move + at) - origin);
        for (ptrdiff_t k = 0, at = i; k < n_classes; k++, at += stride)
            store(move + at, w * load(probability + at) * (load(move + at) - origin - mean));
    }
}

#include "softmax.h"

#include "elementary.h"

/* Smaller terms change no sum, and their products would be slow subnormals. */
#define LEAST_EXPONENT -340.0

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

INLINE vec share_of(ptrdiff_t k, const double *label, const double *shares, int has_labels) {
    return has_labels ? (vec)((mask)(load(label) == (double)k) & (mask)splat(1)) : load(shares);
}

INLINE double softmax_rows(ptrdiff_t count, ptrdiff_t n_classes, double *eta, const double *label,
                           const double *weight, double *residual, ptrdiff_t stride,
                           int has_labels) {
    vec sum = splat(0);
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        const double *labels = has_labels ? label + i : NULL;
        /* The likeliest class's term of 1 stays out of the sum, so that 1 - p keeps its digits. */
        vec top = largest_of(n_classes, eta + i, stride), rest = splat(0), n_top = splat(0);
        vec fitted = splat(0), w = load(weight + i);
        for (ptrdiff_t k = 0, at = i; k < n_classes; k++, at += stride) {
            vec gap = load(eta + at) - top, term = vexp_flushed(vmax(splat(LEAST_EXPONENT), gap));
            mask is_top = (mask)(term == 1.0);
            fitted += share_of(k, labels, residual + at, has_labels) * gap;
            rest += (vec)(~is_top & (mask)term);
            n_top += (vec)(is_top & (mask)term);
            store(eta + at, term);
        }
        rest += n_top - 1.0;
        sum += w * (fitted - vlog1p(rest));
        vec reciprocal = 1.0 / (1.0 + rest), others = rest * reciprocal;
        for (ptrdiff_t k = 0, at = i; k < n_classes; k++, at += stride) {
            vec term = load(eta + at), p = term * reciprocal;
            vec share = share_of(k, labels, residual + at, has_labels);
            store(eta + at, p);
            store(residual + at, w * choose((mask)(term == 1.0), share - 1.0 + others, share - p));
        }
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

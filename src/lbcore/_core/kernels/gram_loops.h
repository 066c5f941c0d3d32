/* `many_grams` of grams.h, for either precision. Include tiles.h first. */
#ifndef LB_GRAM_LOOPS_H
#define LB_GRAM_LOOPS_H

#include "grams.h"

/* Rows at a time, so that a strip stays in the first-level cache. */
#define DEPTH 64

INLINE void add_pair_tiles(ptrdiff_t depth, const numbers *strip, const double *panel,
                           ptrdiff_t stride, ptrdiff_t width, double *out, ptrdiff_t out_stride,
                           ptrdiff_t vectors) {
    _Alignas(vec) number products[COLUMNS * DEPTH];
    ptrdiff_t n;
    for (entry at = {0, 0}; at.column < width; out += n * out_stride) {
        for (n = 0; n < COLUMNS && at.column < width; n++, at = next_entry(at, width)) {
            const double *a = panel + at.row * stride, *b = panel + at.column * stride;
            for (ptrdiff_t i = 0; i < depth; i += LANES)
                put_in_row(products, n * DEPTH + i, load(a + i) * load(b + i), 0);
        }
        add_tile(depth, strip, products, DEPTH, n, out, out_stride, vectors);
    }
}

INLINE void many_grams(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                       const double *weights, ptrdiff_t weights_stride, ptrdiff_t k, double *out,
                       ptrdiff_t out_stride) {
    strip_row strip[DEPTH];
    for (ptrdiff_t c = 0; c < k; c += STRIP_WIDTH) {
        ptrdiff_t n = least(k - c, STRIP_WIDTH);
        memset(strip, 0, sizeof strip);
        for (ptrdiff_t i = 0; i < count; i += DEPTH) {
            ptrdiff_t depth = least(count - i, DEPTH);
            fill_strip(depth, weights + c * weights_stride + i, weights_stride, n, NULL, strip);
            add_pair_tiles(depth, strip[0], panel + i, stride, width, out + c, out_stride,
                           vectors_for(n));
        }
    }
}

#endif

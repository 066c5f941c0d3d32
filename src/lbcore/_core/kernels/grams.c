#include "grams.h"

#include "products.h"
#include "vector.h"

typedef double number;
typedef vec numbers;
#include "tiles.h"

/* Rows at a time, so that a strip stays in the first-level cache. */
#define DEPTH 64

void LB_KERNEL(wide_gram)(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                          const double *weight, double *scratch, double *out,
                          ptrdiff_t out_stride) {
    strip_row strip[DEPTH];
    /* With the odd corner done apart, the rest is whole vectors. */
    LB_KERNEL(weighted_gram)(count, panel, stride, width % LANES, weight, scratch, out, out_stride);
    for (ptrdiff_t top = width % LANES; top < width; top += STRIP_WIDTH) {
        ptrdiff_t end = least(top + STRIP_WIDTH, width);
        for (ptrdiff_t i = 0; i < count; i += DEPTH) {
            ptrdiff_t depth = least(count - i, DEPTH);
            fill_strip(depth, panel + top * stride + i, stride, end - top, weight + i, strip);
            for (ptrdiff_t j = 0; j < end; j += COLUMNS) {
                ptrdiff_t above = j > top ? (j - top) / LANES : 0;
                add_tile(depth, strip[0] + above, panel + j * stride + i, stride, end - j,
                         out + j * out_stride + top + above * LANES, out_stride,
                         (end - top) / LANES - above);
            }
        }
    }
}

void LB_KERNEL(many_grams)(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                           const double *weights, ptrdiff_t weights_stride, ptrdiff_t k,
                           double *out, ptrdiff_t out_stride) {
    strip_row strip[DEPTH];
    _Alignas(vec) double products[COLUMNS * DEPTH];
    for (ptrdiff_t c = 0; c < k; c += STRIP_WIDTH)
        for (ptrdiff_t i = 0; i < count; i += DEPTH) {
            ptrdiff_t depth = least(count - i, DEPTH), n = least(k - c, STRIP_WIDTH);
            fill_strip(depth, weights + c * weights_stride + i, weights_stride, n, NULL, strip);
            add_pair_tiles(depth, strip[0], panel + i, stride, width, products, out + c, out_stride,
                           vectors_for(n));
        }
}

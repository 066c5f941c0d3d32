#include "products.h"
#include "vector.h"

typedef double number, total;
typedef vec numbers;
#include "tiles.h"

#include "gram_loops.h"

void LB_KERNEL(wide_gram) LB_GRAM_ARGUMENTS {
    strip_row strip[DEPTH];
    /* With the odd corner done apart, the rest is whole vectors. */
    ptrdiff_t top = width % LANES;
    LB_KERNEL(weighted_gram)(count, panel, stride, top, weight, scratch, out, out_stride);
    for (; top < width; top += STRIP_WIDTH) {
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

void LB_KERNEL(many_grams) LB_MANY_GRAMS_ARGUMENTS {
    many_grams(count, panel, stride, width, weights, weights_stride, k, out, out_stride);
}

#include "grams.h"

#include "products.h"
#include "reading.h"

/* A tile of sums, all in registers, is COLUMNS by up to VECTORS. */
#define COLUMNS 6
#if LANES == 8 || defined(__aarch64__)
#define VECTORS 4
#else
#define VECTORS 2
#endif
/* Rows at a time, so that a strip stays in the first-level cache. */
#define DEPTH 64

typedef vec strip_row[VECTORS];

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

/* Turns n columns, times `factor` if there is one, into rows padded with zeros. */
INLINE void fill_strip(ptrdiff_t depth, const double *columns, ptrdiff_t stride, ptrdiff_t n,
                       const double *factor, strip_row *strip) {
    for (ptrdiff_t j = 0; j < n; j += LANES)
        for (ptrdiff_t i = 0; i < depth; i += LANES) {
            vec v[LANES], scale = factor ? load(factor + i) : splat(1);
            UNROLL for (int k = 0; k < LANES; k++)
                v[k] = j + k < n ? load(columns + (j + k) * stride + i) * scale : splat(0);
            transpose(v);
            UNROLL for (int k = 0; k < LANES; k++) strip[i + k][j / LANES] = v[k];
        }
}

INLINE void add_fixed_tile(ptrdiff_t depth, const vec *strip, const double *columns,
                           ptrdiff_t stride, ptrdiff_t n, double *out, ptrdiff_t out_stride,
                           int vectors) {
    const double *column[COLUMNS];
    vec sum[COLUMNS][VECTORS];
    UNROLL for (int c = 0; c < COLUMNS; c++) {
        column[c] = columns + (c < n ? c : 0) * stride;
        UNROLL for (int v = 0; v < vectors; v++) {
            sum[c][v] = splat(0);
            __builtin_prefetch(out + (c < n ? c : 0) * out_stride + v * LANES);
        }
    }
    for (ptrdiff_t i = 0; i < depth; i += 4, strip += 4 * VECTORS)
        UNROLL for (int row = 0; row < 4; row++)
            UNROLL for (int c = 0; c < COLUMNS; c++) {
                vec x = splat(column[c][i + row]);
                UNROLL for (int v = 0; v < vectors; v++) sum[c][v] += strip[row * VECTORS + v] * x;
            }
    UNROLL for (int c = 0; c < COLUMNS; c++, out += out_stride)
        if (c < n) UNROLL for (int v = 0; v < vectors; v++)
            store(out + v * LANES, load(out + v * LANES) + sum[c][v]);
}

/* out (vectors * LANES x n) += strip' columns */
static void add_tile(ptrdiff_t depth, const vec *strip, const double *columns, ptrdiff_t stride,
                     ptrdiff_t n, double *out, ptrdiff_t out_stride, ptrdiff_t vectors) {
    switch (vectors) {
#if VECTORS == 4
    case 4: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 4); break;
    case 3: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 3); break;
#endif
    case 2: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 2); break;
    default: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 1);
    }
}

void LB_KERNEL(wide_gram)(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                          const double *weight, double *scratch, double *out,
                          ptrdiff_t out_stride) {
    strip_row strip[DEPTH];
    /* With the odd corner done apart, the rest is whole vectors. */
    LB_KERNEL(weighted_gram)(count, panel, stride, width % LANES, weight, scratch, out, out_stride);
    for (ptrdiff_t top = width % LANES; top < width; top += VECTORS * LANES) {
        ptrdiff_t end = least(top + VECTORS * LANES, width);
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

typedef struct {
    ptrdiff_t row, column;
} entry;

/* The products of columns for a triangle's next entries, and how many there were. */
INLINE ptrdiff_t next_products(ptrdiff_t depth, const double *panel, ptrdiff_t stride,
                               ptrdiff_t width, entry *at, double *products) {
    ptrdiff_t n = 0;
    for (; n < COLUMNS && at->column < width; n++) {
        const double *a = panel + at->row * stride, *b = panel + at->column * stride;
        UNROLL for (ptrdiff_t i = 0; i < DEPTH; i += LANES)
            if (i < depth) store(products + n * DEPTH + i, load(a + i) * load(b + i));
        if (++at->row == width) at->row = ++at->column;
    }
    return n;
}

void LB_KERNEL(many_grams)(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                           const double *weights, ptrdiff_t weights_stride, ptrdiff_t k,
                           double *out, ptrdiff_t out_stride) {
    strip_row strip[DEPTH];
    _Alignas(vec) double products[COLUMNS * DEPTH];
    for (ptrdiff_t c = 0; c < k; c += VECTORS * LANES)
        for (ptrdiff_t i = 0; i < count; i += DEPTH) {
            ptrdiff_t n, depth = least(count - i, DEPTH), height = least(k - c, VECTORS * LANES);
            entry at = {0, 0};
            fill_strip(depth, weights + c * weights_stride + i, weights_stride, height, NULL,
                       strip);
            for (double *to = out + c;
                 (n = next_products(depth, panel + i, stride, width, &at, products));
                 to += n * out_stride)
                add_tile(depth, strip[0], products, DEPTH, n, to, out_stride,
                         (height + LANES - 1) / LANES);
        }
}

/* The inner loop of the matrix products that go row by row: a strip, whose rows are a few vectors,
 * times some columns. First define the types `number` and `numbers`, its vector. */
#ifndef LB_TILES_H
#define LB_TILES_H

#include "reading.h"

#define PER_VECTOR ((ptrdiff_t)(sizeof(numbers) / sizeof(number)))

/* A tile of sums, all in registers, is COLUMNS by up to VECTORS. */
#define COLUMNS 6
#if LANES == 8 || defined(__aarch64__)
#define VECTORS 4
#else
#define VECTORS 2
#endif
#define STRIP_WIDTH (VECTORS * PER_VECTOR)

typedef numbers strip_row[VECTORS];

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

INLINE ptrdiff_t vectors_for(ptrdiff_t count) { return (count + PER_VECTOR - 1) / PER_VECTOR; }

INLINE numbers load_numbers(const number *from) {
    numbers v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store_numbers(number *to, numbers v) { memcpy(to, &v, sizeof v); }

INLINE void add_numbers(number *to, numbers v) { store_numbers(to, load_numbers(to) + v); }

INLINE void add_fixed_tile(ptrdiff_t depth, const numbers *strip, const number *columns,
                           ptrdiff_t stride, ptrdiff_t n, number *out, ptrdiff_t out_stride,
                           int vectors) {
    const number *column[COLUMNS];
    numbers sum[COLUMNS][VECTORS];
    UNROLL for (int c = 0; c < COLUMNS; c++) {
        column[c] = columns + (c < n ? c : 0) * stride;
        UNROLL for (int v = 0; v < vectors; v++) {
            sum[c][v] = (numbers){0};
            __builtin_prefetch(out + (c < n ? c : 0) * out_stride + v * PER_VECTOR);
        }
    }
    for (ptrdiff_t i = 0; i < depth; i += 4, strip += 4 * VECTORS)
        UNROLL for (int row = 0; row < 4; row++)
            UNROLL for (int c = 0; c < COLUMNS; c++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[c][v] += strip[row * VECTORS + v] * column[c][i + row];
    UNROLL for (int c = 0; c < COLUMNS; c++, out += out_stride)
        if (c < n) UNROLL for (int v = 0; v < vectors; v++)
            add_numbers(out + v * PER_VECTOR, sum[c][v]);
}

/* out (so many vectors x min(n, COLUMNS)) += strip' columns, over whole row groups */
static __attribute__((noinline)) void add_tile(ptrdiff_t depth, const numbers *strip,
                                               const number *columns, ptrdiff_t stride, ptrdiff_t n,
                                               number *out, ptrdiff_t out_stride,
                                               ptrdiff_t vectors) {
    switch (vectors) {
#if VECTORS == 4
    case 4: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 4); break;
    case 3: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 3); break;
#endif
    case 2: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 2); break;
    default: add_fixed_tile(depth, strip, columns, stride, n, out, out_stride, 1);
    }
}

/* Likewise for any number of columns. */
INLINE void add_tiles(ptrdiff_t depth, const numbers *strip, const number *columns,
                      ptrdiff_t stride, ptrdiff_t n, number *out, ptrdiff_t out_stride,
                      ptrdiff_t vectors) {
    for (ptrdiff_t j = 0; j < n; j += COLUMNS)
        add_tile(depth, strip, columns + j * stride, stride, n - j, out + j * out_stride,
                 out_stride, vectors);
}

/* Likewise for the products of the columns' pairs, in the order of a lower triangle's columns.
 * `depth` is whole vectors, and `products` has room for COLUMNS times as many numbers. */
INLINE void add_pair_tiles(ptrdiff_t depth, const numbers *strip, const number *columns,
                           ptrdiff_t stride, ptrdiff_t width, number *products, number *out,
                           ptrdiff_t out_stride, ptrdiff_t vectors) {
    for (ptrdiff_t row = 0, column = 0, n; column < width; out += n * out_stride) {
        for (n = 0; n < COLUMNS && column < width; n++) {
            const number *a = columns + row * stride, *b = columns + column * stride;
            for (ptrdiff_t i = 0; i < depth; i += PER_VECTOR)
                store_numbers(products + n * depth + i, load_numbers(a + i) * load_numbers(b + i));
            if (++row == width) row = ++column;
        }
        add_tile(depth, strip, products, depth, n, out, out_stride, vectors);
    }
}

/* Puts doubles in a strip's row, from its j-th number on. */
INLINE void put_in_row(numbers *row, ptrdiff_t j, vec v) {
    typedef number converted __attribute__((vector_size(sizeof(number) * LANES)));
    converted part = __builtin_convertvector(v, converted);
    memcpy((number *)row + j, &part, sizeof part);
}

/* Turns n columns of doubles, times `factor` if there is one, into rows padded with zeros. */
INLINE void fill_strip(ptrdiff_t depth, const double *columns, ptrdiff_t stride, ptrdiff_t n,
                       const double *factor, strip_row *strip) {
    for (ptrdiff_t j = 0; j < n; j += LANES)
        for (ptrdiff_t i = 0; i < depth; i += LANES) {
            vec v[LANES], scale = factor ? load(factor + i) : splat(1);
            UNROLL for (int k = 0; k < LANES; k++)
                v[k] = j + k < n ? load(columns + (j + k) * stride + i) * scale : splat(0);
            transpose(v);
            UNROLL for (int k = 0; k < LANES; k++) put_in_row(strip[i + k], j, v[k]);
        }
}

#endif

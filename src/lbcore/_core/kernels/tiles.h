/* The inner loop of the matrix products that go row by row: a strip, whose rows are a few vectors,
 * times some columns. First define the types `number`, its vector `numbers`, and `total`, in
 * which the results are kept. */
#ifndef LB_TILES_H
#define LB_TILES_H

#include "reading.h"

#define PER_VECTOR ((ptrdiff_t)(sizeof(numbers) / sizeof(number)))
#define IS_SINGLE (sizeof(number) < sizeof(double))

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

INLINE void add_numbers(total *to, numbers v) {
    typedef number part __attribute__((vector_size(sizeof(vec) / sizeof(total) * sizeof(number))));
    typedef total totals __attribute__((vector_size(sizeof(vec))));
    union { numbers whole; part parts[sizeof(numbers) / sizeof(part)]; } split = {v};
    UNROLL for (size_t k = 0; k < sizeof v / sizeof(part); k++, to += sizeof(vec) / sizeof(total)) {
        totals sum;
        memcpy(&sum, to, sizeof sum);
        sum += __builtin_convertvector(split.parts[k], totals);
        memcpy(to, &sum, sizeof sum);
    }
}

INLINE void add_fixed_tile(ptrdiff_t depth, const numbers *strip, const number *columns,
                           ptrdiff_t stride, ptrdiff_t n, total *out, ptrdiff_t out_stride,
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
                                               total *out, ptrdiff_t out_stride,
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
                      ptrdiff_t stride, ptrdiff_t n, total *out, ptrdiff_t out_stride,
                      ptrdiff_t vectors) {
    for (ptrdiff_t j = 0; j < n; j += COLUMNS)
        add_tile(depth, strip, columns + j * stride, stride, n - j, out + j * out_stride,
                 out_stride, vectors);
}

/* An entry of a lower triangle, which goes column by column. */
typedef struct {
    ptrdiff_t row, column;
} entry;

INLINE entry next_entry(entry at, ptrdiff_t width) {
    return at.row + 1 < width ? (entry){at.row + 1, at.column}
                              : (entry){at.column + 1, at.column + 1};
}

/* Writes doubles as numbers, from a row's j-th on. */
INLINE void put_in_row(void *row, ptrdiff_t j, vec v, int flushes) {
    typedef number converted __attribute__((vector_size(sizeof(number) * LANES)));
    /* Smaller numbers change nothing, and their products would be slow subnormals. */
    if (flushes) v = choose((mask)(vabs(v) < 1e-15), splat(0), v);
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
            UNROLL for (int k = 0; k < LANES; k++) put_in_row(strip[i + k], j, v[k], IS_SINGLE);
        }
}

#endif

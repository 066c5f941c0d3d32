#include "vector.h"

typedef float number;
typedef float numbers __attribute__((vector_size(sizeof(vec))));
typedef double total;
#include "tiles.h"

#include "float32_sums.h"
#include "gram_loops.h"

/* Columns at a time, which then stay in the second-level cache. */
#define BAND 384

/* The panel's rows times the roots of their weights. Zeros pad it to whole vectors and tiles. */
typedef struct {
    number *data;
    ptrdiff_t length, spacing, width;
} narrowed;

INLINE narrowed narrow(ptrdiff_t count, const double *panel, ptrdiff_t stride, ptrdiff_t width,
                       const double *weight, double *scratch) {
    /* An odd spacing spreads the columns over the cache's sets. */
    const narrowed z = {(number *)(scratch + count), vectors_for(count) * PER_VECTOR,
                        (vectors_for(count) | 1) * PER_VECTOR, width};
    number *column = z.data;
    for (ptrdiff_t i = 0; i < count; i += LANES) store(scratch + i, vsqrt(load(weight + i)));
    for (ptrdiff_t j = 0; j < width; j++, panel += stride, column += z.spacing) {
        store_numbers(column + z.length - PER_VECTOR, (numbers){0});
        for (ptrdiff_t i = 0; i < count; i += LANES)
            put_in_row(column, i, load(panel + i) * load(scratch + i), 0);
    }
    memset(column, 0, TILE * z.spacing * sizeof(number));
    return z;
}

/* The tile of z'z whose first entry is (i, j), and lies at `out`; but no row from `end` on. */
INLINE void add_dots(narrowed z, ptrdiff_t i, ptrdiff_t end, ptrdiff_t j, double *out,
                     ptrdiff_t out_stride, lookahead *ahead) {
    const number *a = z.data + i * z.spacing, *b = z.data + j * z.spacing;
    prefetcher lines = claim_lines(ahead, z.length / PER_VECTOR);
    numbers sum[TILE][4];
    UNROLL for (int c = 0; c < TILE; c++) {
        UNROLL for (int t = 0; t < 4; t++) sum[c][t] = (numbers){0};
        __builtin_prefetch((const void *)((uintptr_t)out + (c * out_stride + 3) * sizeof *out));
    }
    for (ptrdiff_t row = 0; row < z.length; row += PER_VECTOR) {
        prefetch_line(&lines);
        add_tile_row(sum, a + row, b + row, z.spacing, TILE);
    }
    UNROLL for (int c = 0; c < TILE; c++)
        if (j + c < z.width) add_lane_sums(sum[c], end - i, out + c * out_stride);
}

static __attribute__((noinline)) void gram LB_GRAM_ARGUMENTS {
    const narrowed z = narrow(count, panel, stride, width, weight, scratch);
    lookahead *ahead = this_threads_lookahead();
    for (ptrdiff_t top = 0; top < width; top += BAND) {
        const ptrdiff_t end = least(top + BAND, width);
        for (ptrdiff_t j = 0; j < end; j += TILE)
            for (ptrdiff_t i = j > top ? j : top; i < end; i += 4)
                add_dots(z, i, end, j, out + j * out_stride + i, out_stride, ahead);
    }
}

void LB_KERNEL(float32_gram) LB_GRAM_ARGUMENTS {
#if defined(__x86_64__)
    /* Subnormal numbers would change nothing here, and are very slow. */
    const unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    gram(count, panel, stride, width, weight, scratch, out, out_stride);
#if defined(__x86_64__)
    _MM_SET_FLUSH_ZERO_MODE(mode);
#endif
}

void LB_KERNEL(float32_many_grams) LB_MANY_GRAMS_ARGUMENTS {
    many_grams(count, panel, stride, width, weights, weights_stride, k, out, out_stride);
}

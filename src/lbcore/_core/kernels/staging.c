#include "staging.h"

#include "reading.h"

#define WORD 8
#define ROWS_AHEAD 16

/* Transposes a square of items, each of whose rows is one little-endian word. */
INLINE void transpose_words(uint64_t word[WORD], int size) {
    UNROLL for (int level = 0; level < 3; level++) {
        int bytes = 4 >> level, apart = bytes / size;
        uint64_t low = UINT64_MAX / ((UINT64_C(1) << 8 * bytes) + 1);
        UNROLL for (int k = 0; k < WORD / size; k++)
            if (apart && !(k & apart)) {
                uint64_t swapped = ((word[k] >> 8 * bytes) ^ word[k + apart]) & low;
                word[k + apart] ^= swapped;
                word[k] ^= swapped << 8 * bytes;
            }
    }
}

INLINE void stage(const lb_source *source, ptrdiff_t n_rows, char *out, ptrdiff_t stride,
                  int type) {
    const int size = item_size(type), side = WORD / size;
    const ptrdiff_t step = source->row_stride, width = source->width;
    const char *row = source->data;
    for (ptrdiff_t i = 0; i < n_rows; i += side, row += side * step, out += WORD) {
        ptrdiff_t j = 0, height = n_rows - i < side ? n_rows - i : side;
        UNROLL for (int k = 0; k < side; k++)
            for (ptrdiff_t at = 0; at < width * size + CACHE_LINE - 1; at += CACHE_LINE)
                PREFETCH(row + (ROWS_AHEAD + k) * step + at);
        for (; height == side && j + side <= width; j += side) {
            uint64_t word[WORD];
            UNROLL for (int k = 0; k < side; k++) memcpy(word + k, row + k * step + j * size, WORD);
            transpose_words(word, size);
            UNROLL for (int k = 0; k < side; k++) memcpy(out + (j + k) * stride, word + k, WORD);
        }
        for (; j < width; j++)
            for (ptrdiff_t k = 0; k < height; k++)
                memcpy(out + j * stride + k * size, row + k * step + j * size, size);
    }
}

void LB_KERNEL(stage_columns)(const lb_source *source, ptrdiff_t n_rows, char *out,
                              ptrdiff_t stride) {
    WITH_TYPE(source->type, stage, source, n_rows, out, stride)
}

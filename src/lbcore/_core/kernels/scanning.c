#include "scanning.h"

#include "reading.h"

enum { STRETCH = 64, BYTES = LANES > 2 ? 32 : 16 };

typedef int8_t bytes __attribute__((vector_size(BYTES)));

/* These turn a comparison into a bit for each lane. */
INLINE uint64_t byte_bits(bytes holds) {
#if LANES > 2
    return (uint32_t)_mm256_movemask_epi8((__m256i)holds);
#else
    uint64_t halves[2];
    memcpy(halves, &holds, sizeof halves);
    UNROLL for (int k = 0; k < 2; k++)
        halves[k] = (halves[k] & 0x8040201008040201) * 0x0101010101010101 >> 56;
    return halves[0] | halves[1] << 8;
#endif
}

INLINE uint64_t lane_bits(mask holds) {
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)holds);
#elif LANES == 4
    return _mm256_movemask_pd((vec)holds);
#else
    return (holds[0] & 1) | (holds[1] & 2);
#endif
}

/* A bit for each entry of a contiguous stretch that is to be listed. */
INLINE uint64_t flag_stretch(const char *at, double usual, double code, int type) {
    const int has_usual = usual == usual, has_code = code == code;
    uint64_t flags = 0;
    if (item_size(type) == 1) {
        const int8_t usual_byte = has_usual ? (int)usual : 0, code_byte = has_code ? (int)code : 0;
        UNROLL for (int i = 0; i < STRETCH; i += BYTES) {
            bytes x;
            memcpy(&x, at + i, sizeof x);
            bytes is_other = (bytes)(x != usual_byte) & (int8_t)-has_usual;
            flags |= byte_bits(is_other | ((bytes)(x == code_byte) & (int8_t)-has_code)) << i;
        }
        return flags;
    }
    UNROLL for (int i = 0; i < STRETCH; i += LANES) {
        vec x = read_some(at + i * item_size(type), LANES, type);
        flags |= lane_bits((mask)(x != (has_usual ? splat(usual) : x)) | (mask)(x == code)) << i;
    }
    return flags;
}

INLINE void list_column(const lb_source *column, ptrdiff_t n_rows, double usual, double code,
                        ptrdiff_t *rows, double *values, ptrdiff_t *count, int type) {
    const ptrdiff_t step = column->row_stride;
    const char *data = column->data;
    ptrdiff_t i = 0, n = 0;
    for (; step == item_size(type) && i + STRETCH <= n_rows; i += STRETCH)
        for (uint64_t left = flag_stretch(data + i * step, usual, code, type); left;
             left &= left - 1)
            rows[n++] = i + __builtin_ctzll(left);
    for (; i < n_rows; i++) {
        double x = read_one(data + i * step, type);
        rows[n] = i;
        n += (x != (usual == usual ? usual : x)) | (x == code);
    }
    for (i = 0; i < n; i++) {
        double x = read_one(data + rows[i] * step, type);
        values[i] = x == code ? __builtin_nan("") : x;
    }
    *count = n;
}

ptrdiff_t LB_KERNEL(list_unusual)(const lb_source *column, ptrdiff_t n_rows, double usual,
                                  double code, ptrdiff_t *rows, double *values) {
    ptrdiff_t count;
    WITH_TYPE(column->type, list_column, column, n_rows, usual, code, rows, values, &count)
    return count;
}

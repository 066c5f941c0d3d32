#include "packing.h"

#include "reading.h"

_Thread_local lookahead LB_KERNEL(next_block);

typedef struct {
    double *data;
    ptrdiff_t stride;
} target;

INLINE void pack_tile(const request *r, target panel, const char *const row[LANES], ptrdiff_t i,
                      ptrdiff_t j, ptrdiff_t n, int type) {
    vec v[LANES];
    read_tile(r, row, j, n, type, v);
    transpose(v);
    UNROLL for (int k = 0; k < LANES; k++)
        if (k < n) store(panel.data + (j + k) * panel.stride + i, v[k]);
}

/* For sources whose rows are contiguous. */
INLINE void pack_by_rows(const request *r, target panel, int type) {
    ptrdiff_t width = r->source.width, bytes = width * item_size(type);
    ptrdiff_t lead = LANES * (1 + 4096 / (LANES * bytes));
    for (ptrdiff_t i = 0; i < padded_count(r); i += LANES) {
        const char *row[LANES], *later[LANES];
        row_starts(r, i, r->count, LANES, row);
        row_starts(r, i + lead, r->count + r->ahead, LANES, later);
        for (ptrdiff_t j = 0; j < width; j += LANES) {
            if (j * item_size(type) % CACHE_LINE == 0)
                UNROLL for (int k = 0; k < LANES; k++) PREFETCH(later[k] + j * item_size(type));
            if (j + LANES <= width) pack_tile(r, panel, row, i, j, LANES, type);
            else pack_tile(r, panel, row, i, j, width - j, type);
        }
        /* A row that starts within a cache line can end in one more. */
        if (r->rows) UNROLL for (int k = 0; k < LANES; k++) PREFETCH(later[k] + bytes - 1);
    }
    if (!r->rows && r->source.row_stride == bytes)
        note_next_block((uintptr_t)row_start(r, r->count, r->count + r->ahead), r->count * bytes);
}

/* How many of the chosen rows, from the first, come in whole vectors of adjacent ones. */
INLINE ptrdiff_t rows_in_runs(const request *r) {
    ptrdiff_t i = 0;
    while (i < r->count && (i % LANES == 0 || r->rows[i] == r->rows[i - 1] + 1)) i++;
    return i - i % LANES;
}

INLINE void pack_by_columns(const request *r, target panel, int type) {
    ptrdiff_t step = r->source.row_stride, count = r->count;
    const int size = item_size(type), line = CACHE_LINE / size;
    ptrdiff_t in_runs = r->rows && step == size ? rows_in_runs(r) : 0;
    for (ptrdiff_t j = 0; j < r->source.width; j++) {
        const char *column = r->source.data + j * r->source.column_stride;
        double *out = panel.data + j * panel.stride, scale = r->scale[j], shift = r->shift[j];
        ptrdiff_t i = 0;
        if (r->rows) {
            for (; i < in_runs; i += LANES) {
                if (i < r->ahead) {
                    PREFETCH(column + r->rows[count + i] * step);
                    PREFETCH(column + (r->rows[count + i] + LANES - 1) * step);
                }
                store(out + i, read_some(column + r->rows[i] * step, LANES, type) * scale - shift);
            }
            for (; i < count; i++) {
                if (i % 4 == 0 && i < r->ahead) PREFETCH(column + r->rows[count + i] * step);
                out[i] = read_one(column + r->rows[i] * step, type) * scale - shift;
            }
        } else {
            column += r->first * step;
            /* The hardware follows too few streams to fetch every column's next block. */
            for (; step == size && i + line <= count; i += line) {
                PREFETCH(column + (count + i) * size);
                UNROLL for (int k = 0; k < line; k += LANES)
                    store(out + i + k,
                          read_some(column + (i + k) * size, LANES, type) * scale - shift);
            }
            for (; i < count; i++) out[i] = read_one(column + i * step, type) * scale - shift;
        }
        for (; i < padded_count(r); i++) out[i] = out[count - 1];
    }
}

INLINE void pack_typed(const request *r, target panel, int type) {
    if (r->source.column_stride == item_size(type) && r->source.width > 2)
        pack_by_rows(r, panel, type);
    else pack_by_columns(r, panel, type);
}

void LB_KERNEL(pack)(const lb_source *source, ptrdiff_t first, const ptrdiff_t *rows,
                     ptrdiff_t count, ptrdiff_t ahead, const double *scale, const double *shift,
                     double *panel, ptrdiff_t stride) {
    const request r = {*source, first, rows, count, ahead, scale, shift};
    const target to = {panel, stride};
    WITH_TYPE(source->type, pack_typed, &r, to)
}

/* Adds all the lanes or the first half of them. */
INLINE void add_some(double *to, vec v, int n) {
    if (n == LANES) store(to, load(to) + v);
#if LANES == 8
    else _mm256_storeu_pd(to, _mm256_loadu_pd(to) + _mm512_castpd512_pd256(v));
#endif
}

/* Takes `n` columns of LANES rows. */
INLINE void scatter_tile(const double *panel, ptrdiff_t stride, const double *weight,
                         const ptrdiff_t *group, double *sums, ptrdiff_t sums_stride, int n) {
    vec v[LANES];
    UNROLL for (int k = 0; k < LANES; k++)
        v[k] = k < n ? load(panel + k * stride) * load(weight) : splat(0);
    transpose(v);
    UNROLL for (int k = 0; k < LANES; k++) add_some(sums + group[k] * sums_stride, v[k], n);
}

void LB_KERNEL(scatter_rows)(ptrdiff_t count, const double *panel, ptrdiff_t stride,
                             ptrdiff_t width, const double *weight, const ptrdiff_t *group,
                             double *sums, ptrdiff_t sums_stride) {
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        ptrdiff_t j = 0, n_rows = count - i < LANES ? count - i : LANES;
        for (; n_rows == LANES && j + LANES <= width; j += LANES)
            scatter_tile(panel + j * stride + i, stride, weight + i, group + i, sums + j,
                         sums_stride, LANES);
        if (n_rows == LANES && LANES == 8 && j + 4 <= width) {
            scatter_tile(panel + j * stride + i, stride, weight + i, group + i, sums + j,
                         sums_stride, LANES / 2);
            j += 4;
        }
        for (; j < width; j++)
            for (ptrdiff_t k = i; k < i + n_rows; k++)
                sums[group[k] * sums_stride + j] += weight[k] * panel[j * stride + k];
    }
}

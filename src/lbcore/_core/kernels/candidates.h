/* Reads candidates into a strip, a candidate to a lane. Include tiles.h first. */
#ifndef LB_CANDIDATES_H
#define LB_CANDIDATES_H

#include "series.h"

/* One tile's rows of a strip's candidates. */
typedef struct {
    request r;
    const ptrdiff_t *offsets;
    int has_missing;
    double code;
} strip_request;

INLINE void put_candidates(const strip_request *s, vec x, ptrdiff_t j, numbers *out) {
    vec scaled = x * load(s->r.scale + j) - load(s->r.shift + j);
    if (s->has_missing) scaled = (vec)((mask)scaled & (mask)(x == x) & (mask)(x != s->code));
    put_in_row(out, j, scaled, 0);
}

/* For candidates that are neighbours in each row. */
INLINE void read_along_rows(const strip_request *s, strip_row *strip, int type) {
    const request *r = &s->r;
    const ptrdiff_t width = r->source.width, size = item_size(type);
    for (ptrdiff_t i = 0; i < r->count; i++) {
        const char *row = row_start(r, i, r->count) + s->offsets[0];
        const char *later = row_start(r, i + r->count, r->count + r->ahead) + s->offsets[0];
        for (ptrdiff_t at = 0; at < width * size; at += CACHE_LINE) PREFETCH(later + at);
        PREFETCH(later + width * size - 1);
        if (width == STRIP_WIDTH)
            UNROLL for (int j = 0; j < STRIP_WIDTH; j += LANES)
                put_candidates(s, read_some(row + j * size, LANES, type), j, strip[i]);
        else
            for (ptrdiff_t j = 0; j < width; j += LANES)
                put_candidates(s, read_some(row + j * size, least(width - j, LANES), type), j,
                               strip[i]);
    }
}

/* For a whole tile of contiguous columns. */
INLINE void read_along_columns(const strip_request *s, strip_row *strip, int type) {
    const ptrdiff_t size = item_size(type), bytes = LB_SERIES_ROWS * size;
    const char *top = s->r.source.data + s->r.first * size;
    for (ptrdiff_t j = 0; j < s->r.source.width; j += LANES) {
        const char *column[LANES];
        UNROLL for (int k = 0; k < LANES; k++) {
            column[k] = top + s->offsets[j + k];
            UNROLL for (int at = 0; at < bytes; at += CACHE_LINE)
                PREFETCH(column[k] + 2 * bytes + at);
        }
        for (int i = 0; i < LB_SERIES_ROWS; i += LANES) {
            vec v[LANES];
            UNROLL for (int k = 0; k < LANES; k++) v[k] = read_some(column[k] + i * size, LANES, type);
            transpose(v);
            UNROLL for (int k = 0; k < LANES; k++) put_candidates(s, v[k], j, strip[i + k]);
        }
    }
}

INLINE void read_scattered(const strip_request *s, strip_row *strip, int type) {
    const request *r = &s->r;
    for (ptrdiff_t i = 0; i < r->count; i++) {
        const char *row = row_start(r, i, r->count);
        const char *later = row_start(r, i + r->count, r->count + r->ahead);
        for (ptrdiff_t j = 0; j < r->source.width; j += LANES) {
            vec x;
            PREFETCH(later + s->offsets[j]);
            UNROLL for (int k = 0; k < LANES; k++) x[k] = read_one(row + s->offsets[j + k], type);
            put_candidates(s, x, j, strip[i]);
        }
    }
}

/* One tile's rows of the candidates from the j-th on. Returns how many vectors they fill. */
INLINE ptrdiff_t read_candidates(const lb_candidates *from, ptrdiff_t start, ptrdiff_t j,
                                 strip_row *strip) {
    const ptrdiff_t count = least(from->stop - start, LB_SERIES_ROWS);
    const ptrdiff_t width = least(from->source.width - j, STRIP_WIDTH);
    const int type = from->source.type;
    strip_request s = {{from->source, start, from->rows ? from->rows + start : NULL, count,
                        from->stop - start - count, from->scale + j, from->shift + j},
                       from->offsets + j, from->has_missing, from->code};
    s.r.source.width = width;
    if (count < LB_SERIES_ROWS || width < STRIP_WIDTH)
        memset(strip, 0, LB_SERIES_ROWS * sizeof *strip);
    if (from->source.column_stride == item_size(type) &&
        s.offsets[width - 1] - s.offsets[0] == (width - 1) * item_size(type)) {
        WITH_TYPE(type, read_along_rows, &s, strip)
    } else if (from->source.row_stride == item_size(type) && !from->rows &&
               count == LB_SERIES_ROWS) {
        WITH_TYPE(type, read_along_columns, &s, strip)
    } else {
        WITH_TYPE(type, read_scattered, &s, strip)
    }
    return vectors_for(width);
}

#endif

/* Reads candidates into a strip, a candidate to a lane. Include tiles.h first. */
#ifndef LB_CANDIDATES_H
#define LB_CANDIDATES_H

#include "series.h"

INLINE void read_part(const request *r, const char *row, ptrdiff_t j, ptrdiff_t n, numbers *out,
                      int type) {
    vec v = read_some(row + j * item_size(type), n, type);
    put_in_row(out, j, v * load(r->scale + j) - load(r->shift + j), 0);
}

INLINE void read_along_rows(const request *r, strip_row *strip, int type) {
    const ptrdiff_t width = r->source.width, bytes = width * item_size(type);
    for (ptrdiff_t i = 0; i < r->count; i++) {
        const char *row = row_start(r, i, r->count);
        const char *later = row_start(r, i + r->count, r->count + r->ahead);
        for (ptrdiff_t at = 0; at < bytes; at += CACHE_LINE) PREFETCH(later + at);
        PREFETCH(later + bytes - 1);
        if (width == STRIP_WIDTH)
            UNROLL for (int j = 0; j < STRIP_WIDTH; j += LANES)
                read_part(r, row, j, LANES, strip[i], type);
        else
            for (ptrdiff_t j = 0; j < width; j += LANES)
                read_part(r, row, j, least(width - j, LANES), strip[i], type);
    }
}

/* One tile's rows of the candidates from the j-th on. Returns how many vectors they fill. */
INLINE ptrdiff_t read_candidates(const lb_candidates *from, ptrdiff_t start, ptrdiff_t j,
                                 strip_row *strip) {
    ptrdiff_t count = least(from->stop - start, LB_SERIES_ROWS);
    request r = {from->source, start, from->rows ? from->rows + start : NULL, count,
                 from->stop - start - count, from->scale + j, from->shift + j};
    r.source.data += j * r.source.column_stride;
    r.source.width = least(r.source.width - j, STRIP_WIDTH);
    if (count < LB_SERIES_ROWS || r.source.width < STRIP_WIDTH)
        memset(strip, 0, LB_SERIES_ROWS * sizeof *strip);
    if (r.source.column_stride == item_size(r.source.type)) {
        WITH_TYPE(r.source.type, read_along_rows, &r, strip)
    } else {
        _Alignas(vec) double panel[STRIP_WIDTH * LB_SERIES_ROWS];
        LB_KERNEL(pack)(&r.source, r.first, r.rows, count, r.ahead, r.scale, r.shift, panel,
                        LB_SERIES_ROWS);
        fill_strip(padded_count(&r), panel, LB_SERIES_ROWS, r.source.width, NULL, strip);
        memset(strip + count, 0, (padded_count(&r) - count) * sizeof *strip);
    }
    return vectors_for(r.source.width);
}

#endif

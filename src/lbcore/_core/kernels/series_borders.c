#include "vector.h"

typedef double number, total;
typedef vec numbers;
#include "tiles.h"

#include "candidates.h"

enum { ROWS = LB_SERIES_ROWS, SPACING = LB_SERIES_BATCH_SIZE };

void LB_KERNEL(series_borders)(const lb_series *base, const lb_candidates *candidates,
                               double *sums) {
    const ptrdiff_t width = base->width;
    strip_row strip[ROWS];
    for (ptrdiff_t start = candidates->start; start < candidates->stop; start += ROWS) {
        const double *tile = base->exact + start * (width + 2);
        const double *slopes = tile + width * ROWS, *curvatures = slopes + ROWS;
        for (ptrdiff_t j = 0; j < candidates->source.width; j += STRIP_WIDTH) {
            ptrdiff_t vectors = read_candidates(candidates, start, j, strip);
            vec squares[VECTORS] = {{0}}, slope[VECTORS] = {{0}}, corner[VECTORS] = {{0}};
            for (int i = 0; i < ROWS; i++)
                UNROLL for (int v = 0; v < VECTORS; v++) {
                    vec x = strip[i][v];
                    strip[i][v] = x * curvatures[i];
                    squares[v] += x * x;
                    slope[v] += x * slopes[i];
                    corner[v] += x * strip[i][v];
                }
            UNROLL for (int v = 0; v < VECTORS; v++) {
                double *own = sums + j + v * LANES;
                add_numbers(own + LB_BORDER_SQUARES * SPACING, squares[v]);
                add_numbers(own + LB_BORDER_SLOPE * SPACING, slope[v]);
                add_numbers(own + (LB_BORDER_ROW + width) * SPACING, corner[v]);
            }
            add_tiles(ROWS, strip[0], tile, ROWS, width, sums + LB_BORDER_ROW * SPACING + j,
                      SPACING, vectors);
        }
    }
}

#include "narrow.h"

#include "vector.h"

typedef float number;
typedef float numbers __attribute__((vector_size(sizeof(vec))));
typedef double total;
#include "tiles.h"

#include "float32_sums.h"

/* The spare columns: three that pad a tile, a tile of weighted ones, and the weights. */
enum { WEIGHTED_AT = 3, WEIGHTS_AT = WEIGHTED_AT + TILE };

INLINE float *column_of(lb_narrow table, ptrdiff_t j) { return table.data + j * table.spacing; }

INLINE void put_column(ptrdiff_t count, const double *from, float *to, int flushes) {
    for (ptrdiff_t i = 0; i < count; i += LANES) put_in_row(to, i, load(from + i), flushes);
}

void LB_KERNEL(narrow_copy)(lb_narrow table, ptrdiff_t start, ptrdiff_t count, const double *panel,
                            ptrdiff_t stride) {
    for (ptrdiff_t j = 0; j < table.width; j++)
        put_column(count, panel + j * stride, column_of(table, j) + start, 0);
}

INLINE void multiply_rows(lb_narrow table, ptrdiff_t i, const float *coef, double *out, int n) {
    numbers sum[8] = {{0}};
    for (ptrdiff_t j = 0; j < table.width; j++)
        UNROLL for (int v = 0; v < n; v++)
            sum[v] += load_numbers(column_of(table, j) + i + v * PER_VECTOR) * coef[j];
    UNROLL for (int v = 0; v < n; v++) add_numbers(out + i + v * PER_VECTOR, sum[v]);
}

void LB_KERNEL(narrow_product)(lb_narrow table, const double *coef, double *out) {
    float own[table.width];
    ptrdiff_t i = 0;
    for (ptrdiff_t j = 0; j < table.width; j++) own[j] = coef[j];
    UNROLL for (int level = 3; level >= 0; level--)
        for (int n = 1 << level; i + n * PER_VECTOR <= table.length; i += n * PER_VECTOR)
            multiply_rows(table, i, own, out, 1 << level);
}

/* Adds the products of the table's columns from the j-th on with the first n of k others. */
INLINE void add_dots(lb_narrow table, ptrdiff_t j, const float *others, ptrdiff_t n, double *out,
                     int k) {
    for (; j < table.width; j += 4) {
        const float *columns = column_of(table, j);
        numbers sum[TILE][4] = {{{0}}};
        for (ptrdiff_t i = 0; i < table.length; i += PER_VECTOR)
            add_tile_row(sum, columns + i, others + i, table.spacing, k);
        UNROLL for (int c = 0; c < k; c++)
            if (c < n) add_lane_sums(sum[c], table.width - j, out + c * table.width + j);
    }
}

void LB_KERNEL(narrow_sums)(lb_narrow table, const double *vector, double *sums,
                            const double *weights, double *matrix) {
    float *weighted = column_of(table, table.width + WEIGHTED_AT);
    float *factor = column_of(table, table.width + WEIGHTS_AT);
    put_column(table.length, vector, factor, 1);
    add_dots(table, 0, factor, 1, sums, 1);
    if (!weights) return;
    put_column(table.length, weights, factor, 1);
    for (ptrdiff_t j = 0; j < table.width; j += TILE) {
        const ptrdiff_t n = least(table.width - j, TILE);
        for (ptrdiff_t c = 0; c < n; c++)
            for (ptrdiff_t i = 0; i < table.length; i += PER_VECTOR)
                store_numbers(weighted + c * table.spacing + i,
                              load_numbers(column_of(table, j + c) + i) * load_numbers(factor + i));
        if (n == 1) add_dots(table, j, weighted, n, matrix + j * table.width, 1);
        else add_dots(table, j, weighted, n, matrix + j * table.width, TILE);
    }
}

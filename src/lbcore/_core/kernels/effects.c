#include "effects.h"

#include "vector.h"

typedef double quad __attribute__((vector_size(8 * LB_QUAD), aligned(8), may_alias));

/* Quad q of row i. */
#define AT(table, i, q) ((quad *)((table) + (ptrdiff_t)(i) * width))[q]
#define EACH_QUAD for (ptrdiff_t q = 0; q < width / LB_QUAD; q++)

/* The narrow tables, and one or two other factors, have loops of fixed length. */
#define BY_WIDTH(body, ...)                     \
    (width == 4   ? body(4, __VA_ARGS__)        \
     : width == 8 ? body(8, __VA_ARGS__)        \
                  : body(width, __VA_ARGS__))
#define BY_SHAPE(body, n_others, ...)                  \
    (n_others == 1   ? BY_WIDTH(body, 1, __VA_ARGS__)  \
     : n_others == 2 ? BY_WIDTH(body, 2, __VA_ARGS__)  \
                     : BY_WIDTH(body, n_others, __VA_ARGS__))

void LB_KERNEL(add_effects)(lb_row_levels levels, const double *first, const double *others,
                            double *eta) {
    for (ptrdiff_t i = 0; i < levels.count; i++) eta[i] += first[levels.first[i]];
    for (ptrdiff_t f = 0; f < levels.n_others; f++)
        for (ptrdiff_t i = 0; i < levels.count; i++)
            eta[i] += others[levels.others[i * levels.n_others + f]];
}

INLINE void subtract(ptrdiff_t width, ptrdiff_t n_others, lb_row_levels levels, const double *first,
                     const double *others, double *rows) {
    for (ptrdiff_t i = 0; i < levels.count; i++) EACH_QUAD {
        quad rest = AT(rows, i, q) - AT(first, levels.first[i], q);
        for (ptrdiff_t f = 0; f < n_others; f++)
            rest -= AT(others, levels.others[i * n_others + f], q);
        AT(rows, i, q) = rest;
    }
}

void LB_KERNEL(subtract_levels)(lb_row_levels levels, ptrdiff_t width, const double *first,
                                const double *others, double *rows) {
    BY_SHAPE(subtract, levels.n_others, levels, first, others, rows);
}

INLINE void sum_rows(ptrdiff_t width, ptrdiff_t n_others, lb_row_levels levels, const double *rows,
                     const double *weight, const double *residual, const double *units,
                     double *terms, ptrdiff_t carried, double *carry, double *first,
                     double *others) {
    for (ptrdiff_t i = 0; i < levels.count; i++) {
        double *own = levels.first[i] == carried ? carry : first + levels.first[i] * width;
        double w = weight[i], r = residual[i];
        EACH_QUAD {
            quad term = w * (AT(rows, i, q) + AT(units, 1, q)) + r * AT(units, 0, q);
            AT(terms, i, q) = term;
            AT(own, 0, q) += term;
            for (ptrdiff_t f = 0; f < n_others; f++)
                AT(others, levels.others[i * n_others + f], q) += term;
        }
    }
}

void LB_KERNEL(sum_by_level)(lb_row_levels levels, ptrdiff_t width, const double *rows,
                             const double *weight, const double *residual, const double *units,
                             double *terms, ptrdiff_t carried, double *carry, double *first,
                             double *others) {
    BY_SHAPE(sum_rows, levels.n_others, levels, rows, weight, residual, units, terms, carried,
             carry, first, others);
}

INLINE void product_tile(ptrdiff_t height, ptrdiff_t n_quads, ptrdiff_t count, ptrdiff_t width,
                         const double *a, const double *b, double *out) {
    quad sums[6][2] = {0};
    for (ptrdiff_t i = 0; i < count; i++) {
        UNROLL for (ptrdiff_t j = 0; j < height; j++) {
            UNROLL for (ptrdiff_t q = 0; q < n_quads; q++)
                sums[j][q] += a[i * width + j] * AT(b, i, q);
        }
    }
    for (ptrdiff_t j = 0; j < height; j++)
        for (ptrdiff_t q = 0; q < n_quads; q++) AT(out, j, q) += sums[j][q];
}

void LB_KERNEL(table_product)(ptrdiff_t count, ptrdiff_t width, ptrdiff_t used, const double *a,
                              const double *b, double *out) {
    for (ptrdiff_t j = 0, height; j < used; j += height) {
        height = used - j > 4 && j + 6 <= width ? 6 : 2;
        for (ptrdiff_t k = 0; k < width; k += 2 * LB_QUAD) {
            double *tile = out + j * width + k;
            int is_whole = k + 2 * LB_QUAD <= width;
            if (height == 6 && is_whole) product_tile(6, 2, count, width, a + j, b + k, tile);
            else if (height == 6) product_tile(6, 1, count, width, a + j, b + k, tile);
            else if (is_whole) product_tile(2, 2, count, width, a + j, b + k, tile);
            else product_tile(2, 1, count, width, a + j, b + k, tile);
        }
    }
}

/* One level's cells, for `n_quads` quads of the tables. */
INLINE void sweep_level(ptrdiff_t width, ptrdiff_t n_others, ptrdiff_t n_quads, lb_cells cells,
                        ptrdiff_t l, const double *v, int centres, double *means, double *out) {
    ptrdiff_t start = cells.starts[l], stop = cells.starts[l + 1];
    quad mean[2] = {0};
    if (centres) {
        for (ptrdiff_t c = start; c < stop; c++)
            for (ptrdiff_t f = 0; f < n_others; f++)
                for (ptrdiff_t q = 0; q < n_quads; q++)
                    mean[q] -= cells.weights[c] * AT(v, cells.others[c * n_others + f], q);
        for (ptrdiff_t q = 0; q < n_quads; q++) mean[q] *= cells.inverse[l];
    }
    for (ptrdiff_t q = 0; means && q < n_quads; q++) {
        mean[q] += AT(means, l, q);
        if (centres) AT(means, l, q) = mean[q];
    }
    for (ptrdiff_t c = start; out && c < stop; c++) {
        const int32_t *codes = cells.others + c * n_others;
        double weight = cells.weights[c];
        for (ptrdiff_t q = 0; q < n_quads; q++) {
            quad term = mean[q];
            for (ptrdiff_t f = 0; v && f < n_others; f++) term += AT(v, codes[f], q);
            term *= weight;
            for (ptrdiff_t f = 0; f < n_others; f++) AT(out, codes[f], q) += term;
        }
    }
}

INLINE void sweep(ptrdiff_t width, ptrdiff_t n_others, lb_cells cells, ptrdiff_t start,
                  ptrdiff_t stop, const double *v, int centres, double *means, double *out) {
    for (ptrdiff_t l = start; l < stop; l++)
        for (ptrdiff_t k = 0; k < width; k += 2 * LB_QUAD) {
            const double *from = v ? v + k : NULL;
            double *mean = means ? means + k : NULL, *to = out ? out + k : NULL;
            if (k + 2 * LB_QUAD <= width)
                sweep_level(width, n_others, 2, cells, l, from, centres, mean, to);
            else
                sweep_level(width, n_others, 1, cells, l, from, centres, mean, to);
        }
}

void LB_KERNEL(sweep_cells)(lb_cells cells, ptrdiff_t start, ptrdiff_t stop, ptrdiff_t width,
                            const double *v, int centres, double *means, double *out) {
    BY_SHAPE(sweep, cells.n_others, cells, start, stop, v, centres, means, out);
}

void LB_KERNEL(column_dots)(ptrdiff_t count, ptrdiff_t width, const double *a, const double *b,
                            double *out) {
    EACH_QUAD {
        quad sum = {0};
        for (ptrdiff_t i = 0; i < count; i++) sum += AT(a, i, q) * AT(b, i, q);
        AT(out, 0, q) = sum;
    }
}

void LB_KERNEL(combine_columns)(ptrdiff_t count, ptrdiff_t width, const double *a,
                                const double *factor, const double *b, double *out) {
    for (ptrdiff_t i = 0; i < count; i++)
        EACH_QUAD AT(out, i, q) = AT(a, i, q) + AT(factor, 0, q) * AT(b, i, q);
}

void LB_KERNEL(scale_table)(ptrdiff_t count, ptrdiff_t width, const double *factor, const double *a,
                            int adds, double *out) {
    for (ptrdiff_t i = 0; i < count; i++) EACH_QUAD {
        quad term = factor[i] * AT(a, i, q);
        if (adds) term += AT(out, i, q);
        AT(out, i, q) = term;
    }
}

INLINE void substitute(ptrdiff_t width, lb_sparse_factor factor, double *table) {
    for (ptrdiff_t j = 0; j < factor.count; j++)
        for (ptrdiff_t e = factor.starts[j]; e < factor.starts[j + 1]; e++)
            EACH_QUAD AT(table, factor.neighbour[e], q) +=
                factor.share[e] * AT(table, factor.node[j], q);
    for (ptrdiff_t j = factor.count - 1; j >= 0; j--) EACH_QUAD {
        quad sum = factor.inverse_pivot[j] * AT(table, factor.node[j], q);
        for (ptrdiff_t e = factor.starts[j]; e < factor.starts[j + 1]; e++)
            sum += factor.share[e] * AT(table, factor.neighbour[e], q);
        AT(table, factor.node[j], q) = sum;
    }
}

void LB_KERNEL(solve_sparse)(lb_sparse_factor factor, ptrdiff_t width, double *table) {
    BY_WIDTH(substitute, factor, table);
}

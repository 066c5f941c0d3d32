#include "levels.h"

#include "vector.h"

/* Addresses are worked out in vector code, for this many rows and factors at a time. The loops
 * that follow them are scalar, since gather instructions are slow on many processors. */
#define STRETCH 64
#define TOGETHER 3

INLINE ptrdiff_t stretch(ptrdiff_t start, ptrdiff_t count) {
    return count - start < STRETCH ? count - start : STRETCH;
}

/* Finds each row's entry of `vector`, or `spare` for the reference level. */
INLINE void find_cells(lb_factor factor, ptrdiff_t start, ptrdiff_t count, const double *vector,
                       double *spare, uintptr_t *restrict cells) {
    uintptr_t first = (uintptr_t)(vector + factor.first);
    for (ptrdiff_t i = 0; i < count; i++) {
        ptrdiff_t place = (ptrdiff_t)factor.codes[start + i] - 1;
        cells[i] = place >= 0 ? first + place * sizeof(double) : (uintptr_t)spare;
    }
    /* With many columns, the hardware follows too few streams to fetch the later codes. */
    for (ptrdiff_t i = 0; i < count; i += 16)
        __builtin_prefetch(factor.codes + start + i + 4 * STRETCH, 0, 2);
}

/* Adds `from` to `to`. If `by_rows`, `to` has a number for each row and `from` one for each column;
 * otherwise the reverse. Additions to one level wait for each other, so n factors take turns. */
INLINE void add_together(ptrdiff_t count, const lb_factor *factors, const double *from, double *to,
                         int by_rows, int has_values, int n) {
    uintptr_t cells[TOGETHER][STRETCH];
    double spare[TOGETHER] = {0};
    for (ptrdiff_t start = 0; start < count; start += STRETCH) {
        ptrdiff_t length = stretch(start, count);
        UNROLL for (int f = 0; f < n; f++)
            find_cells(factors[f], start, length, by_rows ? from : to, spare + f, cells[f]);
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++) {
            double value = by_rows ? to[start + i] : from[start + i];
            UNROLL for (int f = 0; f < n; f++) {
                double entry = has_values ? factors[f].values[start + i] : 1;
                if (by_rows) value += entry * *(double *)cells[f][i];
                else *(double *)cells[f][i] += entry * value;
            }
            if (by_rows) to[start + i] = value;
        }
    }
}

/* Up to so many levels, vectors of rows are compared with each level in turn. */
#define COMPARED_LEVELS (2 * LANES)

typedef int32_t code_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

INLINE mask load_codes(const int32_t *codes) {
    return __builtin_convertvector(*(const code_vec *)codes, mask);
}

INLINE void sum_compared(ptrdiff_t count, lb_factor factor, const double *values, double *sums,
                         int n_columns) {
    vec totals[COMPARED_LEVELS] = {0};
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        mask codes = load_codes(factor.codes + i), bits = (mask)load_up_to(values + i, count - i);
        UNROLL for (int k = 0; k < n_columns; k++)
            totals[k] += (vec)(bits & (mask)(codes == k + 1));
    }
    UNROLL for (int k = 0; k < n_columns; k++)
        if (k + 1 < factor.n_levels) sums[factor.first + k] += lane_sum(totals[k]);
}

INLINE void look_up_levels(ptrdiff_t count, lb_factor factor, const double *coef, double *out) {
    double table[COMPARED_LEVELS + 1] = {0};
    for (ptrdiff_t k = 1; k < factor.n_levels; k++) table[k + 1] = coef[factor.first + k - 1];
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec terms;
        UNROLL for (int lane = 0; lane < LANES; lane++)
            terms[lane] = (table + 1)[factor.codes[i + lane]];
        store(out + i, load(out + i) + terms);
    }
}

INLINE void add_alike(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                      const double *from, double *to, int by_rows, int has_values) {
    lb_factor waiting[TOGETHER];
    int n = 0;
    for (const lb_factor *f = factors; f < factors + n_factors; f++) {
        if (has_values || f->n_levels > COMPARED_LEVELS) waiting[n++] = *f;
        else if (by_rows) look_up_levels(count, *f, from, to);
        else if (f->n_levels == 2) sum_compared(count, *f, from, to, 1);
        else if (f->n_levels <= LANES + 1) sum_compared(count, *f, from, to, LANES);
        else sum_compared(count, *f, from, to, COMPARED_LEVELS - 1);
        if (n == TOGETHER) add_together(count, waiting, from, to, by_rows, has_values, TOGETHER);
        n %= TOGETHER;
    }
    if (n == 2) add_together(count, waiting, from, to, by_rows, has_values, 2);
    if (n == 1) add_together(count, waiting, from, to, by_rows, has_values, 1);
}

INLINE ptrdiff_t count_plain(const lb_factor *factors, ptrdiff_t n_factors) {
    while (n_factors && factors[n_factors - 1].values) n_factors--;
    return n_factors;
}

INLINE void add_all(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                    const double *from, double *to, int by_rows) {
    ptrdiff_t n_plain = count_plain(factors, n_factors);
    add_alike(count, factors, n_plain, from, to, by_rows, 0);
    add_alike(count, factors + n_plain, n_factors - n_plain, from, to, by_rows, 1);
}

void LB_KERNEL(level_product)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                              const double *coef, double *out) {
    add_all(count, factors, n_factors, coef, out, 1);
}

void LB_KERNEL(level_sums)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *values, double *sums) {
    add_all(count, factors, n_factors, values, sums, 0);
}

INLINE double *lower_entry(double *out, ptrdiff_t stride, ptrdiff_t a, ptrdiff_t b) {
    ptrdiff_t one = a * stride + b, other = b * stride + a;
    return out + (one < other ? one : other);
}

/* The column in which a factor has a row's entry; negative if there is none. */
INLINE ptrdiff_t column_of(lb_factor factor, ptrdiff_t i) {
    return factor.codes[i] > 0 ? factor.first + factor.codes[i] - 1 : -1;
}

/* A block's rows, grouped by one factor. A group's last row is its leader. */
typedef struct {
    ptrdiff_t count, width, row_size;
    double *rows;   /* the panel's rows times their weights, each followed by its weight */
    double *totals; /* the sum of each group's rows */
    int32_t *leaders, *group_of_level;
    ptrdiff_t n_groups;
} grouping;

INLINE void weigh_rows(const grouping *g, const double *panel, ptrdiff_t stride,
                       const double *weight) {
    const grouping local = *g;
    for (ptrdiff_t i = 0; i < local.count; i++)
        store(local.rows + (i + 1) * local.row_size - LANES, splat(weight[i]));
    for (ptrdiff_t j = 0; j < local.width; j++)
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < local.count; i++)
            local.rows[i * local.row_size + j] = weight[i] * panel[j * stride + i];
}

INLINE void find_groups(grouping *g, const int32_t *codes) {
    const grouping local = *g;
    int32_t n_groups = 0;
    for (ptrdiff_t i = 0; i < local.count; i++) local.group_of_level[codes[i]] = (int32_t)i;
    for (ptrdiff_t i = 0; i < local.count; i++) {
        local.leaders[n_groups] = (int32_t)i;
        n_groups += local.group_of_level[codes[i]] == i;
    }
    for (int32_t k = 0; k < n_groups; k++) local.group_of_level[codes[local.leaders[k]]] = k;
    g->n_groups = n_groups;
}

/* Summing a block first is quicker than adding row by row to the matrix. It also keeps the rounding
 * of a frequent level's sums small enough for dependent columns to be recognised. */
INLINE void group_rows(grouping *g, const int32_t *codes) {
    find_groups(g, codes);
    const grouping local = *g;
    memset(local.totals, 0, sizeof(double) * local.n_groups * local.row_size);
    for (ptrdiff_t i = 0; i < local.count; i++) {
        double *total = local.totals + local.group_of_level[codes[i]] * local.row_size;
        for (ptrdiff_t j = 0; j < local.row_size; j += LANES)
            store(total + j, load(total + j) + load(local.rows + i * local.row_size + j));
    }
}

INLINE void add_total(const grouping *g, const double *total, ptrdiff_t column,
                      const ptrdiff_t *places, double *out, ptrdiff_t out_stride) {
    for (ptrdiff_t j = 0; j < g->width; j++)
        *lower_entry(out, out_stride, column, places[j]) += total[j];
    out[column * out_stride + column] += total[g->width];
}

INLINE void add_totals(const grouping *g, lb_factor factor, const ptrdiff_t *places, double *out,
                       ptrdiff_t out_stride) {
    for (ptrdiff_t k = 0, column; k < g->n_groups; k++)
        if ((column = column_of(factor, g->leaders[k])) >= 0)
            add_total(g, g->totals + k * g->row_size, column, places, out, out_stride);
}

/* With so few levels, each has a total of its own, and no groups need be found. */
#define FEW_LEVELS 16

INLINE void sum_by_level(const grouping *g, const int32_t *codes, ptrdiff_t row_size) {
    const double *rows = g->rows;
    double *totals = g->totals + row_size;
    _Pragma("GCC unroll 4") for (ptrdiff_t i = 0, count = g->count; i < count; i++) {
        double *total = totals + codes[i] * row_size;
        for (ptrdiff_t j = 0; j < row_size; j += LANES)
            store(total + j, load(total + j) + load(rows + i * row_size + j));
    }
}

INLINE void add_few_totals(const grouping *g, lb_factor factor, const ptrdiff_t *places,
                           double *out, ptrdiff_t out_stride) {
    memset(g->totals, 0, sizeof(double) * (factor.n_levels + 1) * g->row_size);
    if (g->row_size == LANES) sum_by_level(g, factor.codes, LANES);
    else if (g->row_size == 2 * LANES) sum_by_level(g, factor.codes, 2 * LANES);
    else sum_by_level(g, factor.codes, g->row_size);
    for (ptrdiff_t level = 1; level < factor.n_levels; level++)
        add_total(g, g->totals + (level + 1) * g->row_size, factor.first + level - 1, places, out,
                  out_stride);
}

INLINE void add_few_pairs(ptrdiff_t count, lb_factor one, lb_factor other, const double *weight,
                          double *out, ptrdiff_t out_stride) {
    double table[(FEW_LEVELS + 1) * (FEW_LEVELS + 1)];
    int32_t cells[STRETCH], span = (int32_t)other.n_levels + 1;
    memset(table, 0, sizeof(double) * (one.n_levels + 1) * span);
    for (ptrdiff_t start = 0; start < count; start += STRETCH) {
        ptrdiff_t length = stretch(start, count);
        for (ptrdiff_t i = 0; i < length; i++)
            cells[i] = (one.codes[start + i] + 1) * span + other.codes[start + i] + 1;
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++)
            table[cells[i]] += weight[start + i];
    }
    for (ptrdiff_t a = 1; a < one.n_levels; a++)
        for (ptrdiff_t b = 1; b < other.n_levels; b++)
            *lower_entry(out, out_stride, one.first + a - 1, other.first + b - 1) +=
                table[(a + 1) * span + b + 1];
}

/* Whether each group has a single level of the other factor, as a town has one country. The
 * reference's group has no column, and in an interaction it is a mixture. */
INLINE int is_nested(const grouping *g, const int32_t *codes, const int32_t *other) {
    for (ptrdiff_t i = 0; i < g->count; i++)
        if ((codes[i] > 0) & (other[i] != other[g->leaders[g->group_of_level[codes[i]]]])) return 0;
    return 1;
}

/* Adds the two-way table of the grouped factor and another one. */
INLINE void add_pairs(const grouping *g, lb_factor grouped, lb_factor other, const double *weight,
                      double *out, ptrdiff_t out_stride) {
    lb_factor left = grouped.first < other.first ? grouped : other;
    lb_factor right = grouped.first < other.first ? other : grouped;
    double spare = 0, *table = out + left.first * out_stride + right.first;
    if (is_nested(g, grouped.codes, other.codes)) {
        for (ptrdiff_t k = 0; k < g->n_groups; k++) {
            ptrdiff_t i = g->leaders[k], a = left.codes[i] - 1, b = right.codes[i] - 1;
            if ((a | b) >= 0) table[a * out_stride + b] += g->totals[k * g->row_size + g->width];
        }
        return;
    }
    for (ptrdiff_t start = 0; start < g->count; start += STRETCH) {
        ptrdiff_t length = stretch(start, g->count);
        uintptr_t cells[STRETCH];
        for (ptrdiff_t i = 0; i < length; i++) {
            ptrdiff_t a = left.codes[start + i] - 1, b = right.codes[start + i] - 1;
            uintptr_t cell = (uintptr_t)table + (a * out_stride + b) * sizeof(double);
            cells[i] = (a | b) >= 0 ? cell : (uintptr_t)&spare;
        }
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < length; i++)
            *(double *)cells[i] += weight[start + i];
    }
}

/* Some of one term's factors with values. They group the rows alike, and their additions do not
 * wait for each other. */
typedef struct {
    const lb_factor *factors;
    ptrdiff_t size, n_active;
    int32_t *cells;  /* each row's highest level among them */
    int32_t *active; /* the rows in which that is not the reference */
    int32_t *chosen; /* work space */
    /* For each of those rows and each factor: its value times the weight, and its column. */
    double *entries;
    ptrdiff_t *columns;
} bundle;

INLINE void list_entries(bundle *b, ptrdiff_t count, const double *weight) {
    ptrdiff_t n_active = 0, size = b->size;
    memset(b->cells, 0, sizeof(int32_t) * count);
    for (ptrdiff_t k = 0; k < size; k++) {
        const int32_t *codes = b->factors[k].codes;
        int32_t *restrict cells = b->cells;
        for (ptrdiff_t i = 0; i < count; i++) cells[i] = codes[i] > cells[i] ? codes[i] : cells[i];
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        b->active[n_active] = (int32_t)i;
        n_active += b->cells[i] > 0;
    }
    for (ptrdiff_t k = 0; k < size; k++) {
        lb_factor factor = b->factors[k];
        for (ptrdiff_t r = 0; r < n_active; r++) {
            /* A factor that has no column in this row adds 0 to another's. */
            ptrdiff_t i = b->active[r], code = factor.codes[i];
            b->entries[r * size + k] = code > 0 ? weight[i] * factor.values[i] : 0;
            b->columns[r * size + k] = factor.first + (code > 0 ? code : b->cells[i]) - 1;
        }
    }
    b->n_active = n_active;
}

/* Here `rows` hold the panel, a 1 and the bundle's values; a group has a total for each factor. */
INLINE void group_bundle(grouping *g, const bundle *b, const double *panel, ptrdiff_t stride) {
    find_groups(g, b->cells);
    const grouping local = *g;
    ptrdiff_t size = b->size;
    memset(local.totals, 0, sizeof(double) * local.n_groups * size * local.row_size);
    for (ptrdiff_t r = 0; r < b->n_active; r++) {
        double *row = local.rows + r * local.row_size;
        ptrdiff_t i = b->active[r];
        store(row + local.row_size - LANES, splat(0));
        for (ptrdiff_t j = 0; j < local.width; j++) row[j] = panel[j * stride + i];
        row[local.width] = 1;
        for (ptrdiff_t k = 0; k < size; k++) row[local.width + 1 + k] = b->factors[k].values[i];
    }
    for (ptrdiff_t r = 0; r < b->n_active; r++) {
        const double *row = local.rows + r * local.row_size;
        ptrdiff_t group = local.group_of_level[b->cells[b->active[r]]];
        double *total = local.totals + group * size * local.row_size;
        for (ptrdiff_t k = 0; k < size; k++, total += local.row_size) {
            vec entry = splat(b->entries[r * size + k]);
            for (ptrdiff_t j = 0; j < local.row_size; j += LANES)
                store(total + j, load(total + j) + entry * load(row + j));
        }
    }
}

INLINE void add_bundle_totals(const grouping *g, const bundle *b, const ptrdiff_t *places,
                              double *out, ptrdiff_t out_stride) {
    const double *total = g->totals;
    for (ptrdiff_t group = 0; group < g->n_groups; group++)
        for (ptrdiff_t k = 0; k < b->size; k++, total += g->row_size) {
            ptrdiff_t i = g->leaders[group], column = column_of(b->factors[k], i), other;
            if (column < 0) continue;
            for (ptrdiff_t j = 0; j < g->width; j++)
                *lower_entry(out, out_stride, column, places[j]) += total[j];
            for (ptrdiff_t e = 0; e <= k; e++)
                if ((other = column_of(b->factors[e], i)) >= 0)
                    *lower_entry(out, out_stride, column, other) += total[g->width + 1 + e];
        }
}

/* Adds the products of a bundle with a factor outside it. */
INLINE void add_bundle_pairs(const grouping *g, const bundle *b, lb_factor other, double *out,
                             ptrdiff_t out_stride) {
    ptrdiff_t size = b->size, n_chosen = 0;
    if (!other.values && is_nested(g, b->cells, other.codes)) {
        for (ptrdiff_t group = 0; group < g->n_groups; group++)
            for (ptrdiff_t k = 0, i = g->leaders[group]; k < size; k++) {
                ptrdiff_t column = column_of(b->factors[k], i), theirs = column_of(other, i);
                double total = g->totals[(group * size + k) * g->row_size + g->width];
                if ((column | theirs) >= 0) *lower_entry(out, out_stride, column, theirs) += total;
            }
        return;
    }
    for (ptrdiff_t r = 0; r < b->n_active; r++) {
        b->chosen[n_chosen] = (int32_t)r;
        n_chosen += other.codes[b->active[r]] > 0;
    }
    for (ptrdiff_t c = 0; c < n_chosen; c++) {
        ptrdiff_t r = b->chosen[c], i = b->active[r], theirs = other.first + other.codes[i] - 1;
        double value = other.values ? other.values[i] : 1;
        for (ptrdiff_t k = r * size; k < (r + 1) * size; k++)
            *lower_entry(out, out_stride, theirs, b->columns[k]) += value * b->entries[k];
    }
}

/* The entries that involve a factor with values, a bundle at a time. */
static void add_bundles(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                        const double *panel, ptrdiff_t stride, ptrdiff_t width,
                        const ptrdiff_t *places, const double *weight, double *scratch, double *out,
                        ptrdiff_t out_stride) {
    for (ptrdiff_t f = count_plain(factors, n_factors), size; f < n_factors; f += size) {
        for (size = 1; size < LB_BUNDLE && f + size < n_factors; size++)
            if (factors[f + size].first != factors[f].first) break;
        ptrdiff_t row_size = ((width + size) / LANES + 1) * LANES;
        double *entries = scratch + (1 + size) * count * row_size;
        ptrdiff_t *columns = (ptrdiff_t *)(entries + count * size);
        int32_t *integers = (int32_t *)(columns + count * size);
        bundle b = {factors + f, size, 0, integers, integers + count, integers + 2 * count,
                    entries, columns};
        grouping g = {count, width, row_size, scratch, scratch + count * row_size,
                      integers + 3 * count, integers + 4 * count, 0};
        list_entries(&b, count, weight);
        group_bundle(&g, &b, panel, stride);
        add_bundle_totals(&g, &b, places, out, out_stride);
        for (ptrdiff_t e = 0; e < f; e++) add_bundle_pairs(&g, &b, factors[e], out, out_stride);
    }
}

void LB_KERNEL(level_gram)(ptrdiff_t count, const lb_factor *factors, ptrdiff_t n_factors,
                           const double *panel, ptrdiff_t stride, ptrdiff_t width,
                           const ptrdiff_t *places, const double *weight, double *scratch,
                           double *out, ptrdiff_t out_stride) {
    add_bundles(count, factors, n_factors, panel, stride, width, places, weight, scratch, out,
                out_stride);
    if (!(n_factors = count_plain(factors, n_factors))) return;
    ptrdiff_t row_size = (width / LANES + 1) * LANES;
    int32_t *integers = (int32_t *)(scratch + 2 * count * row_size);
    /* The spare entry before level 0 is for the code of a missing value. */
    grouping g = {count, width, row_size, scratch, scratch + count * row_size,
                  integers, integers + count + 1, 0};
    weigh_rows(&g, panel, stride, weight);
    for (ptrdiff_t f = 0; f < n_factors; f++) {
        int is_few = factors[f].n_levels <= FEW_LEVELS && count > 2 * FEW_LEVELS;
        if (is_few) {
            add_few_totals(&g, factors[f], places, out, out_stride);
        } else {
            group_rows(&g, factors[f].codes);
            add_totals(&g, factors[f], places, out, out_stride);
        }
        for (ptrdiff_t e = 0; e < n_factors; e++) {
            ptrdiff_t finer_by = factors[f].n_levels - factors[e].n_levels;
            if (finer_by < 0 || (finer_by == 0 && e >= f)) continue;
            if (is_few) add_few_pairs(count, factors[f], factors[e], weight, out, out_stride);
            else add_pairs(&g, factors[f], factors[e], weight, out, out_stride);
        }
    }
}

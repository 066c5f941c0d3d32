#include "compressed.h"

#include "vector.h"

/* A column is frequent if a block has this many of its entries. */
#define FREQUENT 8
#define MOST_FREQUENT 64
#define PREFETCHED 512 /* entries */

#define FOR_ENTRIES(rows, i, e) \
    for (ptrdiff_t e = (rows).begin[i], e##_end = (rows).end[i]; e < e##_end; e++)

/* The address of base[index] if `condition` holds, and otherwise `fallback`, with no branch. */
INLINE double *cell_or(int condition, const double *base, ptrdiff_t index, double *fallback) {
    uintptr_t cell = (uintptr_t)base + (uintptr_t)index * sizeof(double);
    uintptr_t other = (uintptr_t)fallback;
    /* With both addresses already in registers, compilers choose by a conditional move. */
    __asm__("" : "+r"(cell), "+r"(other), "+r"(condition));
    return (double *)(condition ? cell : other);
}

INLINE double row_product(const int32_t *columns, const double *values, ptrdiff_t n,
                          const double *coef) {
    double even = 0, odd = 0;
    ptrdiff_t e = 0;
    for (; e + 8 <= n; e += 8) {
        __builtin_prefetch(values + e + PREFETCHED, 0, 2);
        __builtin_prefetch(columns + e + PREFETCHED, 0, 2);
        UNROLL for (int k = 0; k < 8; k += 2) {
            even += values[e + k] * coef[columns[e + k]];
            odd += values[e + k + 1] * coef[columns[e + k + 1]];
        }
    }
    for (; e + 1 < n; e += 2) {
        even += values[e] * coef[columns[e]];
        odd += values[e + 1] * coef[columns[e + 1]];
    }
    return (e < n ? even + values[e] * coef[columns[e]] : even) + odd;
}

void LB_KERNEL(sparse_product)(const lb_sparse_rows *rows, const double *coef, double *out) {
    const lb_sparse_rows r = *rows;
    double constant = r.intercept ? *coef++ : 0;
    for (ptrdiff_t i = 0; i < r.count; i++)
        out[i] = constant + row_product(r.columns + r.begin[i], r.values + r.begin[i],
                                        r.end[i] - r.begin[i], coef);
}

void LB_KERNEL(sparse_sums)(const lb_sparse_rows *rows, const double *vector, int squared,
                            double *sums) {
    const lb_sparse_rows r = *rows;
    double total = 0, *slopes = sums + r.intercept;
    for (ptrdiff_t i = 0; i < r.count; i++) {
        double factor = vector[i];
        total += factor;
        if (squared)
            FOR_ENTRIES(r, i, e) slopes[r.columns[e]] += factor * r.values[e] * r.values[e];
        else
            FOR_ENTRIES(r, i, e) slopes[r.columns[e]] += factor * r.values[e];
    }
    if (r.intercept) sums[0] += total;
}

/* Lists the block's frequent columns from place 1 on, and tags each with its place. The tags of
 * its other columns end up negative. Returns the number of places; place 0 is the intercept's. */
INLINE int tag_frequent(const lb_sparse_rows *r, int32_t *tags, ptrdiff_t *frequent) {
    int n = 1;
    for (ptrdiff_t i = 0; i < r->count; i++) FOR_ENTRIES(*r, i, e) tags[r->columns[e]] = 0;
    for (ptrdiff_t i = 0; i < r->count; i++)
        FOR_ENTRIES(*r, i, e)
            if (--tags[r->columns[e]] == -FREQUENT && n < MOST_FREQUENT)
                frequent[n++] = r->columns[e];
    for (int place = 1; place < n; place++) tags[frequent[place]] = place;
    frequent[0] = -1;
    return n;
}

/* Pairs of frequent columns are summed over the block first. Row by row, their rounding would grow
 * until dependent columns, such as a full set of dummies, were no longer recognised. */
void LB_KERNEL(sparse_gram)(const lb_sparse_rows *rows, const double *weight, int32_t *tags,
                            double *out, ptrdiff_t out_stride) {
    const lb_sparse_rows r = *rows;
    ptrdiff_t frequent[MOST_FREQUENT];
    double table[MOST_FREQUENT * MOST_FREQUENT];
    double *slopes = out + r.intercept * (out_stride + 1);
    int n = tag_frequent(&r, tags, frequent);
    memset(table, 0, sizeof(double) * n * n);
    for (ptrdiff_t i = 0; i < r.count; i++) {
        table[0] += weight[i];
        FOR_ENTRIES(r, i, a) {
            double scaled = weight[i] * r.values[a], *column = slopes + r.columns[a] * out_stride;
            ptrdiff_t tag = tags[r.columns[a]];
            if (r.intercept) *cell_or(tag > 0, table, tag, out + 1 + r.columns[a]) += scaled;
            if (tag < 0) {
                for (ptrdiff_t b = a; b < a_end; b++) column[r.columns[b]] += scaled * r.values[b];
                continue;
            }
            for (ptrdiff_t b = a; b < a_end; b++) {
                ptrdiff_t other = tags[r.columns[b]];
                *cell_or(other > 0, table + tag * n, other, column + r.columns[b]) +=
                    scaled * r.values[b];
            }
        }
    }
    for (int a = !r.intercept; a < n; a++)
        for (int b = !r.intercept; b < n; b++)
            if (table[a * n + b] != 0)
                slopes[frequent[a] * out_stride + frequent[b]] += table[a * n + b];
}

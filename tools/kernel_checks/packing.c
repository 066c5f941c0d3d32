#include "kernels/columns.h"
#include "kernels/packing.h"
#include "kernels/staging.h"

#include "check.h"

/* The table has more rows and columns than are read, so that neither stride is the obvious one. */
enum { ROWS = 96, COLUMNS = 21, WIDEST = 19, STRIDE = 43, SIZE = STRIDE * WIDEST, FIRST = 3 };
static const int ITEM_SIZES[] = {8, 4, 8, 4, 1, 1};

static double table[ROWS][COLUMNS], stored[ROWS * COLUMNS];
static double scale[WIDEST], shift[WIDEST], vector[STRIDE], out[SIZE], before[SIZE];
static ptrdiff_t chosen[ROWS];

typedef struct {
    lb_source source;
    const ptrdiff_t *rows;
    int count, padded;
} Case;

/* Stores a random number of the type, and returns it. */
static double store_one(void *at, int type) {
    switch (type) {
    case LB_FLOAT64: return *(double *)at = uniform(-100, 100);
    case LB_FLOAT32: return *(float *)at = uniform(-100, 100);
    case LB_INT64: return *(int64_t *)at = uniform(-1e12, 1e12);
    case LB_INT32: return *(int32_t *)at = uniform(-2e9, 2e9);
    case LB_INT8: return *(int8_t *)at = uniform(-128, 128);
    default: return *(uint8_t *)at = uniform(0, 256);
    }
}

static lb_source new_source(int type, int by_rows, int width) {
    ptrdiff_t size = ITEM_SIZES[type];
    lb_source source = {(char *)stored, by_rows ? COLUMNS * size : size,
                        by_rows ? size : ROWS * size, width, type};
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < width; j++)
            table[i][j] = store_one(
                (char *)stored + i * source.row_stride + j * source.column_stride, type);
    return source;
}

static real entry(const Case *c, int i, int j) {
    i = i < c->count ? i : c->count - 1;
    return (real)table[c->rows ? c->rows[i] : FIRST + i][j] * scale[j] - shift[j];
}

#define BLOCK(c) &c->source, FIRST, c->rows, c->count, 5, scale, shift

static void check_pack(const Case *c) {
    LB_DISPATCH(pack)(BLOCK(c), out, STRIDE);
    for (int at = 0; at < SIZE; at++) {
        int i = at % STRIDE, j = at / STRIDE;
        compare(out[at], i < c->padded && j < c->source.width ? entry(c, i, j) : before[at]);
    }
}

static void expect_product(const Case *c, int count, const double *start) {
    for (int i = 0; i < STRIDE; i++) {
        real sum = start ? start[i] : 0.5, size = 1;
        for (int j = 0; j < c->source.width; j++) {
            sum += entry(c, i, j) * vector[j];
            size += fabsl(entry(c, i, j) * vector[j]);
        }
        compare_at_scale(out[i], i < count ? sum : before[i], size);
    }
}

static void expect_sums(const Case *c, int count) {
    for (int j = 0; j <= WIDEST; j++) {
        real sum = before[j], size = 1;
        for (int i = 0; i < count && j < c->source.width; i++) {
            sum += entry(c, i, j) * vector[i];
            size += fabsl(entry(c, i, j) * vector[i]);
        }
        compare_at_scale(out[j], sum, size);
    }
}

static void check_rows_product(const Case *c) {
    LB_DISPATCH(rows_product)(BLOCK(c), (lb_product){vector, 0.5, out});
    expect_product(c, c->padded, NULL);
}

static void check_rows_accumulate(const Case *c) {
    double scratch[WIDEST + LB_ROW_GROUP], products[STRIDE];
    const Case next = {c->source, chosen, c->count, c->count};
    for (int i = c->count; i < c->padded; i++) vector[i] = 0;
    LB_DISPATCH(rows_accumulate)(BLOCK(c), vector, scratch, out, (lb_product){0});
    expect_sums(c, c->count);
    if (c->rows || c->count != c->padded) return;
    memcpy(out, before, sizeof out);
    LB_DISPATCH(rows_accumulate)(BLOCK(c), vector, scratch, out,
                                 (lb_product){vector, 0.5, products});
    expect_sums(c, c->count);
    for (int i = 0; i < c->count; i++) chosen[i] = FIRST + c->count + i;
    memcpy(out, before, sizeof out);
    memcpy(out, products, c->count * sizeof *out);
    expect_product(&next, c->count, NULL);
}

static void check_columns(const Case *c) {
    const Case whole = {c->source, NULL, c->padded, c->padded};
    lb_source parts[2] = {c->source, c->source};
    parts[0].width /= 3;
    parts[1].width -= parts[0].width;
    parts[1].data += parts[0].width * parts[0].column_stride;
    LB_DISPATCH(columns_product)(parts, 2, FIRST, whole.count, scale, shift, vector, out);
    expect_product(&whole, whole.count, before);
    memcpy(out, before, sizeof out);
    LB_DISPATCH(columns_accumulate)(parts, 2, FIRST, whole.count, scale, shift, vector, out);
    expect_sums(&whole, whole.count);
}

static void check_stage_columns(const Case *c) {
    const lb_source *from = &c->source;
    ptrdiff_t size = from->column_stride;
    for (int j = 0; j < from->width; j++)
        for (int i = 0; i < c->count; i++)
            memcpy((char *)(before + j * STRIDE) + i * size,
                   from->data + i * from->row_stride + j * size, size);
    LB_DISPATCH(stage_columns)(from, c->count, (char *)out, STRIDE * sizeof *out);
    compare(memcmp(out, before, sizeof out), 0);
}

static void check_scatter_rows(const Case *c) {
    static double panel[SIZE];
    ptrdiff_t group[STRIDE];
    draw(panel, SIZE, 0, 1);
    for (int i = 0; i < c->count; i++) group[i] = uniform(0, 5);
    LB_DISPATCH(scatter_rows)(c->count, panel, STRIDE, c->source.width, vector, group, out, STRIDE);
    for (int at = 0; at < 6 * STRIDE; at++) {
        real sum = before[at];
        for (int i = 0, j = at % STRIDE; i < c->count && j < c->source.width; i++)
            if (group[i] == at / STRIDE) sum += (real)vector[i] * panel[j * STRIDE + i];
        compare(out[at], sum);
    }
}

/* Rows are a stretch, or a list that starts with a run. */
static void over_shapes(void check(const Case *), int type, int by_rows) {
    for (int width = 1; width <= WIDEST; width += 1 + width / 4)
        for (int count = 1; count <= 40; count += 13)
            for (int is_listed = 0; is_listed < 2; is_listed++) {
                Case c = {new_source(type, by_rows, width), is_listed ? chosen : NULL, count,
                          (count + LB_ROW_GROUP - 1) / LB_ROW_GROUP * LB_ROW_GROUP};
                for (int i = 0; i < ROWS; i++) chosen[i] = i < 11 ? 7 + i : (int)uniform(0, ROWS);
                for (int j = 0; j < width; j++) scale[j] = ldexp(1, j % 4 - 2);
                draw(shift, width, -400, -300);
                draw(vector, STRIDE, 0, 1);
                draw(before, SIZE, 0, 1);
                memcpy(out, before, sizeof out);
                check(&c);
            }
}

int main(void) {
    for (int type = LB_FLOAT64; type <= LB_UINT8; type++)
        for (int by_rows = 0; by_rows < 2; by_rows++) over_shapes(check_pack, type, by_rows);
    report("pack", 0.5);
    for (int type = LB_FLOAT64; type <= LB_FLOAT32; type++)
        over_shapes(check_rows_product, type, 1);
    report("rows_product", 8);
    for (int type = LB_FLOAT64; type <= LB_FLOAT32; type++)
        over_shapes(check_rows_accumulate, type, 1);
    report("rows_accumulate", 8);
    for (int type = LB_FLOAT64; type <= LB_UINT8; type++) over_shapes(check_columns, type, 0);
    report("columns", 8);
    for (int type = LB_FLOAT64; type <= LB_UINT8; type++) over_shapes(check_stage_columns, type, 1);
    report("stage_columns", 0);
    over_shapes(check_scatter_rows, LB_FLOAT64, 1);
    report("scatter_rows", 8);
    return failures != 0;
}

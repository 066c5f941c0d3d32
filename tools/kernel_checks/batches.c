#include "kernels/narrow.h"
#include "kernels/scanning.h"

#include "check.h"

enum { ROWS = 208, WIDTH = 7, CODE = -127 };

static void check_list(lb_source column, const double *entries, double usual) {
    ptrdiff_t rows[ROWS], k = 0;
    double values[ROWS];
    ptrdiff_t count = LB_DISPATCH(list_unusual)(&column, ROWS, usual, CODE, rows, values);
    for (int i = 0; i < ROWS; i++)
        if (entries[i] == CODE || (!isnan(usual) && entries[i] != usual)) {
            compare(rows[k], i);
            compare(values[k++], entries[i] == CODE ? NAN : entries[i]);
        }
    compare(count, k);
}

static void check_scanning(void) {
    double entries[ROWS];
    int8_t bytes[ROWS];
    for (int i = 0; i < ROWS; i++) entries[i] = bytes[i] = i % 13 == 5 ? CODE : uniform(0.7, 2.2);
    for (int lists_others = 0; lists_others < 2; lists_others++) {
        check_list((lb_source){(char *)bytes, 1, 0, 1, LB_INT8}, entries, lists_others ? 1 : NAN);
        check_list((lb_source){(char *)entries, 8, 0, 1, LB_FLOAT64}, entries,
                   lists_others ? 1 : NAN);
    }
    report("list_unusual", 0);
}

/* Single precision has 29 bits fewer. */
static void compare_single(double found, real exact) {
    compare_at_scale(found, exact, ldexp(exact, 29));
}

static void check_narrow(void) {
    static float data[WIDTH + LB_NARROW_SPARE][ROWS];
    static double panel[WIDTH][ROWS], product[ROWS], sums[WIDTH], matrix[WIDTH][WIDTH];
    double coef[WIDTH], weights[ROWS];
    const lb_narrow table = {data[0], ROWS, ROWS, WIDTH};
    for (int j = 0; j < WIDTH; j++) draw(panel[j], ROWS, 0, 1);
    draw(coef, WIDTH, 0, 1);
    draw(weights, ROWS, 0, 1);
    LB_DISPATCH(narrow_copy)(table, 0, ROWS, panel[0], ROWS);
    LB_DISPATCH(narrow_product)(table, coef, product);
    LB_DISPATCH(narrow_sums)(table, weights, sums, weights, matrix[0]);
    for (int i = 0; i < ROWS; i++) {
        real expected = 0;
        for (int j = 0; j < WIDTH; j++) expected += panel[j][i] * coef[j];
        compare_single(product[i], expected);
    }
    for (int j = 0; j < WIDTH; j++)
        for (int k = j; k < WIDTH; k++) {
            real sum = 0, entry = 0;
            for (int i = 0; i < ROWS; i++) {
                sum += weights[i] * panel[j][i];
                entry += weights[i] * panel[j][i] * panel[k][i];
            }
            compare_single(sums[j], sum);
            compare_single(matrix[j][k], entry);
        }
    report("narrow", 16);
}

int main(void) {
    check_scanning();
    check_narrow();
    return failures != 0;
}

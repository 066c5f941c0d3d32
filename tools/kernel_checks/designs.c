/* Factors and sparse rows, against the same matrix written out in full. */
#include "check.h"
#include "kernels/compressed.h"
#include "kernels/levels.h"

enum { ROWS = 136, WIDEST = 90, STRIDE = 93, MOST_FACTORS = 5, MOST_LEVELS = 19, NUMERIC = 3 };
static double X[ROWS][WIDEST], coef[WIDEST], weight[ROWS];
static double before[WIDEST * STRIDE], out[WIDEST * STRIDE];
static int width;

/* Positive entries leave nothing to cancel, so sums can be judged in ulp. */
static double *fresh_out(void) {
    draw(coef, WIDEST, 0, 1);
    draw(weight, ROWS, 0, 1);
    draw(before, WIDEST * STRIDE, 0, 1);
    return memcpy(out, before, sizeof out);
}

static void compare_product(int adds) {
    for (int i = 0; i < ROWS; i++) {
        real sum = adds * before[i];
        for (int j = 0; j < width; j++) sum += (real)X[i][j] * coef[j];
        compare(out[i], sum);
    }
}

static void compare_sums(int squared) {
    for (int j = 0; j < WIDEST; j++) {
        real sum = before[j];
        for (int i = 0; i < ROWS; i++) sum += (real)weight[i] * X[i][j] * (squared ? X[i][j] : 1);
        compare(out[j], sum);
    }
}

/* Entries between two columns that are both `skipped` must be left alone. */
static void compare_gram(const char *skipped) {
    for (int j = 0; j < width; j++)
        for (int k = j; k < width; k++) {
            real sum = before[j * STRIDE + k];
            for (int i = 0; i < ROWS && !(skipped[j] && skipped[k]); i++)
                if (X[i][j] && X[i][k]) sum += (real)weight[i] * X[i][j] * X[i][k];
            compare(out[j * STRIDE + k], sum);
        }
}

/* With `has_values`, the last factor has them. */
static void check_factors(int n_factors, int has_values) {
    static const int N_LEVELS[MOST_FACTORS] = {12, 4, MOST_LEVELS, 2, 4};
    static int32_t codes[MOST_FACTORS][ROWS];
    static double values[ROWS];
    lb_factor factors[MOST_FACTORS];
    ptrdiff_t places[NUMERIC];
    double panel[NUMERIC][ROWS], scratch[lb_level_gram_scratch(ROWS, NUMERIC, MOST_LEVELS, 1)];
    char is_numeric[WIDEST] = {0};
    memset(X, 0, sizeof X);
    width = 0;
    /* Numeric columns lie between the factors. The first factor is nested in the second. */
    for (int f = 0; f < MOST_FACTORS; f++) {
        if (f < NUMERIC) places[f] = width++;
        if (f >= n_factors) continue;
        int is_valued = has_values && f == n_factors - 1;
        factors[f] = (lb_factor){codes[f], width, N_LEVELS[f], is_valued ? values : NULL};
        for (int i = 0; i < ROWS; i++) {
            codes[f][i] = f == 1 ? codes[0][i] / 3 : (int)uniform(0, N_LEVELS[f]);
            values[i] = is_valued ? uniform(0, 1) : 1;
            if (codes[f][i]) X[i][width + codes[f][i] - 1] = values[i];
        }
        width += N_LEVELS[f] - 1;
    }
    LB_DISPATCH(level_product)(ROWS, factors, n_factors, coef, fresh_out());
    compare_product(1);
    LB_DISPATCH(level_sums)(ROWS, factors, n_factors, weight, fresh_out());
    compare_sums(0);
    for (int j = 0; j < NUMERIC; j++) {
        is_numeric[places[j]] = 1;
        for (int i = 0; i < ROWS; i++) X[i][places[j]] = panel[j][i] = uniform(0, 1);
    }
    LB_DISPATCH(level_gram)(ROWS, factors, n_factors, (double *)panel, ROWS, NUMERIC, places,
                            weight, scratch, fresh_out(), STRIDE);
    compare_gram(is_numeric);
}

/* Columns run from rare to frequent, and rows from empty to long. */
static void check_sparse(int intercept, double density) {
    static int32_t columns[ROWS * WIDEST], tags[WIDEST];
    static double values[ROWS * WIDEST];
    ptrdiff_t starts[ROWS + 1], count = 0;
    lb_sparse_rows rows = {ROWS, starts, starts + 1, columns, values, intercept};
    memset(X, 0, sizeof X);
    width = WIDEST;
    for (int i = 0; i < ROWS; i++) {
        starts[i] = count;
        X[i][0] = intercept;
        for (int j = intercept; j < width; j++)
            if (uniform(0, 1) < density * (j * 7 % 10 + 0.3) / 10 * i / ROWS) {
                columns[count] = j - intercept;
                X[i][j] = values[count++] = uniform(0, 1);
            }
    }
    starts[ROWS] = count;
    LB_DISPATCH(sparse_product)(&rows, coef, fresh_out());
    compare_product(0);
    for (int squared = 0; squared < 2; squared++) {
        LB_DISPATCH(sparse_sums)(&rows, weight, squared, fresh_out());
        compare_sums(squared);
    }
    LB_DISPATCH(sparse_gram)(&rows, weight, tags, fresh_out(), STRIDE);
    compare_gram((char[WIDEST]){0});
}

int main(void) {
    for (int n_factors = 1; n_factors <= MOST_FACTORS; n_factors++)
        for (int has_values = 0; has_values < 2; has_values++) check_factors(n_factors, has_values);
    report("levels", 16);
    for (int intercept = 0; intercept < 2; intercept++) {
        check_sparse(intercept, 0.2);
        check_sparse(intercept, 1);
    }
    report("compressed", 32);
    return failures != 0;
}

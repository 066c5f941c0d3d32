#include "kernels/softmax.h"

#include "check.h"

enum { ROWS = 40, STRIDE = 43, MOST_CLASSES = 9, SIZE = STRIDE * MOST_CLASSES };
static double eta[SIZE], found[SIZE], given[SIZE], other[SIZE], label[ROWS], weight[ROWS];
static real exact[SIZE];

#define FOR_CELLS(i, k, at) \
    for (int i = 0; i < ROWS; i++) for (int k = 0, at = i; k < n_classes; k++, at += STRIDE)

/* Predictors are multiples of 1/64, so that their differences are exact; some are tied. */
static void fill(int n_classes) {
    real totals[ROWS] = {0};
    draw(weight, ROWS, 1, 3);
    FOR_CELLS(i, k, at) {
        found[at] = eta[at] = 900 + floor(uniform(0, 64 * i)) / 64;
        totals[i] += exact[at] = expl(eta[at]);
    }
    FOR_CELLS(i, k, at) exact[at] /= totals[i];
}

static void check_mean(int n_classes) {
    LB_DISPATCH(softmax_mean)(ROWS, n_classes, found, STRIDE);
    FOR_CELLS(i, k, at) compare(found[at], exact[at]);
}

static void check_rows(int n_classes, int has_labels) {
    real sum = 0;
    for (int i = 0; i < ROWS; i++) label[i] = floor(uniform(0, n_classes));
    FOR_CELLS(i, k, at) {
        given[at] = has_labels ? k == label[i] : 0.75 * (k == label[i]) + 0.25 * (k == 0);
        other[at] = has_labels ? NAN : given[at];
        sum += weight[i] * given[at] * logl(exact[at]);
    }
    const double *labels = has_labels ? label : NULL;
    compare(LB_DISPATCH(softmax_rows)(ROWS, n_classes, found, labels, weight, other, STRIDE), sum);
    FOR_CELLS(i, k, at) {
        real residual = weight[i] * (given[at] - exact[at]);
        int cancels = given[at] > 0 && given[at] < 1;
        compare(found[at], exact[at]);
        compare_at_scale(other[at], residual, fabsl(residual) + cancels * weight[i]);
    }
}

static void check_labels(int n_classes) { check_rows(n_classes, 1); }
static void check_shares(int n_classes) { check_rows(n_classes, 0); }

static void check_curve(int n_classes) {
    draw(given, SIZE, -1, 1);
    memcpy(other, given, sizeof other);
    FOR_CELLS(i, k, at) found[at] = exact[at];
    LB_DISPATCH(softmax_curve)(ROWS, n_classes, found, weight, other, STRIDE);
    FOR_CELLS(i, k, at) {
        real lead = 0, curvature = weight[i] * exact[at];
        for (int j = i; j < n_classes * STRIDE; j += STRIDE)
            lead += exact[j] * ((real)given[at] - given[j]);
        compare_at_scale(other[at], curvature * lead, curvature * (1 - exact[at]));
    }
}

static void over_classes(const char *name, void check(int), double allowed_ulp) {
    for (int n_classes = 2; n_classes <= MOST_CLASSES; n_classes++) {
        fill(n_classes);
        check(n_classes);
    }
    report(name, allowed_ulp);
}

int main(void) {
    over_classes("softmax_mean", check_mean, 8);
    over_classes("softmax_rows, labels", check_labels, 8);
    over_classes("softmax_rows, shares", check_shares, 8);
    over_classes("softmax_curve", check_curve, 16);
    return failures != 0;
}

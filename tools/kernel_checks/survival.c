#include "kernels/survival.h"

#include "check.h"

enum { ROWS = 40, TIMES = 21, ROOM = 24, WIDTH = 2 * LB_ROW_GROUP };
static double n_terms[ROOM], weight[ROOM], total[ROOM], failing[ROOM], results[5][ROOM];
static const lb_event_times times = {TIMES,      n_terms,    weight,     total,      failing,
                                     results[0], results[1], results[2], results[3], results[4]};

static void check_relative_risks(int is_weighted) {
    double eta[ROWS], weights[ROWS], events[ROWS], risk[ROWS], largest = 1, reach = 1;
    real sum = 0, size = 0;
    draw(eta, ROWS, -150, 100);
    draw(weights, ROWS, 0, 3);
    draw(events, ROWS, 0, 1);
    double value = LB_DISPATCH(relative_risks)(ROWS, eta, is_weighted ? weights : NULL, events,
                                               risk, &largest);
    for (int i = 0; i < ROWS; i++) {
        compare(risk[i], (is_weighted ? weights[i] : 1) * expl(eta[i]));
        sum += (real)events[i] * eta[i];
        size += events[i] * fabs(eta[i]);
        reach = fmax(reach, fabs(eta[i]));
    }
    compare_at_scale(value, sum, size);
    compare(largest, reach);
}

/* A loop over time k's denominators, by the share of its events that each leaves out. */
#define FOR_TERMS(k, gone) \
    for (real term = 0, gone = 0; term < n_terms[k]; gone = ++term / n_terms[k])

static real denominator(int k, real gone) { return total[k] - gone * failing[k]; }

static void check_event_terms(void) {
    real sum = 0;
    draw(weight, ROOM, 1, 3);
    draw(total, ROOM, 2, 50);
    for (int k = 0; k < ROOM; k++) {
        n_terms[k] = k % 3 ? k : 1;
        failing[k] = total[k] * (k % 4 + 1) / 4;
    }
    n_terms[6] = weight[6] = total[6] = failing[6] = 0;
    double value = LB_DISPATCH(event_terms)(&times);
    for (int k = 0; k < TIMES; k++) {
        real hazard = 0, relief = 0;
        FOR_TERMS(k, gone) {
            real share = (real)weight[k] / n_terms[k];
            sum -= share * logl(denominator(k, gone));
            hazard += share / denominator(k, gone);
            relief += share * gone / denominator(k, gone);
        }
        compare(times.hazard[k], hazard);
        compare(times.relief[k], relief);
    }
    compare(value, sum);
}

/* The outer products of `count` vectors must add up to those of the terms' means. */
static void compare_products(int k, const double *a, const double *b, const double *terms,
                             int count) {
    for (int i = 0; i < WIDTH; i++)
        for (int j = 0; j <= i; j++) {
            real found = 0, exact = 0;
            for (int v = 0; v < count; v++)
                found += (real)terms[v * WIDTH + i] * terms[v * WIDTH + j];
            FOR_TERMS(k, gone)
                exact += (a[i] - gone * b[i]) * (a[j] - gone * b[j]) * weight[k] / n_terms[k] /
                         (denominator(k, gone) * denominator(k, gone));
            compare(found, exact);
        }
}

static void check_mean_terms(void) {
    double a[WIDTH], b[WIDTH], terms[2 * WIDTH];
    for (int k = 0; k < TIMES; k++) {
        draw(a, WIDTH, 1, 2);
        draw(b, WIDTH, 0, 1);
        compare_products(k, a, b, terms, LB_DISPATCH(mean_terms)(&times, k, WIDTH, a, b, terms));
    }
}

static void check_running_mean_terms(int first) {
    enum { SIZE = 2 * TIMES * WIDTH };
    double given[SIZE], joining[SIZE], terms[SIZE], decay[TIMES], running[WIDTH], sum[WIDTH];
    int count = 0;
    draw(given, SIZE, 1, 2);
    draw(decay, TIMES, 0, 1);
    draw(sum, WIDTH, 0, 1);
    memcpy(joining, given, sizeof given);
    memcpy(running, sum, sizeof sum);
    double written = LB_DISPATCH(running_mean_terms)(&times, first, TIMES, WIDTH, decay, joining,
                                                     running, terms);
    for (int k = first; k < TIMES; k++) {
        const double *surviving = given + 2 * (k - first) * WIDTH, *events = surviving + WIDTH;
        int n_vectors = n_terms[k] > 1 ? 2 : 1;
        for (int j = 0; j < WIDTH; j++) sum[j] = (real)decay[k] * sum[j] + surviving[j] + events[j];
        compare_products(k, sum, events, terms + count * WIDTH, n_vectors);
        count += n_vectors;
    }
    compare(written, count);
    for (int j = 0; j < WIDTH; j++) compare(running[j], sum[j]);
    for (int at = 0; at < SIZE; at++)
        compare(joining[at], at < 2 * (TIMES - first) * WIDTH ? 0 : given[at]);
}

int main(void) {
    check_relative_risks(0);
    check_relative_risks(1);
    report("relative_risks", 4);
    check_event_terms();
    report("event_terms", 16);
    check_mean_terms();
    report("mean_terms", 64);
    check_running_mean_terms(0);
    check_running_mean_terms(5);
    report("running_mean_terms", 64);
    return failures != 0;
}

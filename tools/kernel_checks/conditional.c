#include "check.h"
#include "kernels/choices.h"
#include "kernels/subsets.h"

enum { ROWS = 13, ROOM = 64, WIDTH = LB_ROW_GROUP };
static double eta[ROOM], x[ROOM * WIDTH];

typedef struct {
    real value, slope[ROWS], curved[ROWS];
} terms;

/* Adds the set from `start` to `stop`, by listing its subsets. `cases` has a bit for each. */
static void add_set(terms *sums, int start, int stop, unsigned cases) {
    real total = 0, mean = 0, chance[ROWS] = {0}, moment[ROWS] = {0};
    for (unsigned subset = 0; subset < 1u << stop; subset += 1u << start) {
        if (__builtin_popcount(subset) != __builtin_popcount(cases)) continue;
        real log_odds = 0, sum = 0;
        for (int i = start; i < stop; i++) {
            log_odds += ((int)(subset >> i & 1) - (int)(cases >> i & 1)) * (real)eta[i];
            sum += (subset >> i & 1) * (real)x[i * WIDTH];
        }
        real odds = expl(log_odds);
        total += odds;
        mean += odds * sum;
        for (int i = start; i < stop; i++)
            if (subset >> i & 1) chance[i] += odds, moment[i] += odds * sum;
    }
    sums->value -= logl(total);
    for (int i = start; i < stop; i++) {
        sums->slope[i] += (cases >> i & 1) - chance[i] / total;
        sums->curved[i] += (moment[i] - chance[i] * mean / total) / total;
    }
}

static void check_choices(double reach) {
    const ptrdiff_t starts[] = {0, 2, 11, ROWS};
    const int chosen[] = {1, 4, 0};
    const double weight[] = {1, 1, 1};
    double mass[ROOM], slope[ROOM], scratch[2 * ROOM], rows[ROWS * WIDTH];
    const lb_choices sets = {3, starts, chosen, weight};
    terms sums = {0};
    draw(eta, ROWS, -reach, reach);
    for (int s = 0; s < 3; s++)
        add_set(&sums, starts[s], starts[s + 1], 1u << (starts[s] + chosen[s]));
    compare_at_scale(LB_DISPATCH(choice_terms)(sets, eta, mass, slope, scratch), sums.value, reach);
    memcpy(rows, x, sizeof rows);
    LB_DISPATCH(center_choices)(sets, mass, WIDTH, rows);
    for (int i = 0; i < ROWS; i++) {
        compare_at_scale(slope[i], sums.slope[i], 1);
        compare_at_scale(sqrt(mass[i]) * rows[i * WIDTH], sums.curved[i], 1);
    }
}

static void check_chain(double reach) {
    int n_cases[ROWS] = {[2] = 3, [7] = 6};
    double slope[ROWS], curved[ROWS * WIDTH];
    double *scratch = malloc(LB_DISPATCH(chain_scratch)(ROWS, 6, WIDTH) * sizeof(double));
    const lb_chain chain = {ROWS, 6, WIDTH, n_cases, eta, x, slope, curved};
    terms sums = {0};
    draw(eta, ROWS, -reach, reach);
    add_set(&sums, 0, 5, 7u << 2);
    add_set(&sums, 0, ROWS, 63u << 7);
    double value = LB_DISPATCH(chain_terms)(&chain, (lb_interrupt){0}, scratch);
    compare_at_scale(value, sums.value, 10 * reach);
    for (int i = 0; i < ROWS; i++) {
        compare_at_scale(slope[i], sums.slope[i], reach);
        compare_at_scale(curved[i * WIDTH], sums.curved[i], reach);
    }
    free(scratch);
}

int main(void) {
    draw(x, ROOM * WIDTH, -1, 1);
    check_choices(2);
    check_choices(600);
    report("choices", 16);
    check_chain(2);
    check_chain(600);
    report("chain_terms", 16);
    return failures != 0;
}

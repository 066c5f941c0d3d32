/* Any subset of the right size is the observed one with j cases swapped for j controls. With e_j
 * the elementary symmetric polynomial and r = exp(eta),
 *
 *     1 / likelihood = sum over j of e_j(the controls' r) e_j(the cases' 1 / r).
 *
 * The first term is 1, so the rest keep their digits however well the cases are predicted.
 *
 * Each side adds a row at a time, by e_j += r e_(j-1). It keeps log(e_j / e_(j-1)), which stays
 * near the j-th greatest eta and so cannot overflow. Read backwards, the recursion is a Markov
 * chain on the number of rows still to be picked, which gives each row's chance of a swap. The
 * second derivative is that of both directions along x. */
#include "subsets.h"

#include "elementary.h"

/* Smaller chances change no sum, and their products would be slow subnormals. */
#define LEAST_EXPONENT -300.0
#define LEAST_CHANCE 1e-130
/* A table of so many numbers stays in cache. A longer side is worked out again, by segments. */
#define TABLE_NUMBERS 32768
#define NUMBERS_BETWEEN_CHECKS 2e7

typedef struct {
    lb_interrupt interrupt;
    double work; /* since it was last checked */
    int has_stopped;
} watch;

typedef struct {
    lb_chain rows;
    watch *watch;
    double sign;        /* of eta and x: -1 for cases */
    ptrdiff_t stride;   /* of the vectors by j, with room for whole groups after j = 0 */
    ptrdiff_t segment;  /* the rows that the table holds */
    double *ratio;      /* log(e_j / e_(j-1)), followed by `mean` */
    double *mean;       /* the expected sum of x over j rows */
    double *lift;       /* what the last row added to log e_j, beyond the greater of its terms */
    double *chance;     /* that j rows are still to be picked, followed by its derivative */
    double *change;
    double *table;      /* for each row and j: picked, passed over, and the gap in means */
    double *saved;      /* `ratio` and `mean` at the start of each segment */
} side;

/* What the controls' side needs to close its sets. A set's numbers lie at its cases' rows. */
typedef struct {
    double value;
    double *chance, *change, *scratch;
} swaps;

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

INLINE ptrdiff_t in_groups(ptrdiff_t n) { return (n + LB_ROW_GROUP - 1) & -LB_ROW_GROUP; }

INLINE ptrdiff_t stride_for(ptrdiff_t depth) { return in_groups(depth) + LB_ROW_GROUP; }

INLINE ptrdiff_t above_root(ptrdiff_t n) { return (ptrdiff_t)__builtin_sqrt((double)n) + 1; }

INLINE ptrdiff_t state_size(const side *s) {
    return s->stride + (s->rows.depth + 1) * s->rows.width;
}

INLINE ptrdiff_t entry_size(const side *s) { return 2 * s->stride + s->rows.depth * s->rows.width; }

INLINE ptrdiff_t side_scratch(ptrdiff_t count, ptrdiff_t depth, ptrdiff_t width) {
    return TABLE_NUMBERS + (2 * above_root(count) + 3) * stride_for(depth) * (2 + width);
}

ptrdiff_t LB_KERNEL(chain_scratch)(ptrdiff_t count, ptrdiff_t depth, ptrdiff_t width) {
    return 2 * side_scratch(count, depth, width) + in_groups(count) * (1 + width);
}

static side new_side(lb_chain rows, watch *watch, double sign, double *scratch) {
    side s = {.rows = rows, .watch = watch, .sign = sign, .stride = stride_for(rows.depth)};
    s.segment = TABLE_NUMBERS / entry_size(&s);
    s.segment = least(rows.count, s.segment > above_root(rows.count) ? s.segment
                                                                     : above_root(rows.count));
    s.ratio = scratch;
    s.mean = s.ratio + s.stride;
    s.chance = s.ratio + state_size(&s);
    s.change = s.chance + s.stride;
    s.lift = s.chance + state_size(&s);
    s.table = s.lift + s.stride;
    s.saved = s.table + s.segment * entry_size(&s);
    memset(s.mean, 0, (s.table - s.mean) * sizeof(double));
    for (ptrdiff_t j = 0; j < s.stride; j += LANES) store(s.ratio + j, splat(-__builtin_inf()));
    s.ratio[0] = __builtin_inf();
    return s;
}

INLINE void add_row(const side *s, ptrdiff_t i, double *picked) {
    const ptrdiff_t live = least(s->rows.depth, i + 1), width = s->rows.width;
    const vec eta = splat(s->sign * s->rows.eta[i]), zero = splat(0);
    double *passed = picked + s->stride, *ratio = s->ratio, *lift = s->lift;
    ptrdiff_t j = 0;
    for (; j < live; j += LANES) {
        vec gap = eta - load(ratio + j + 1), odds = lb_exp_above(LEAST_EXPONENT, -vabs(gap));
        vec likelier = 1 / (1 + odds), other = odds * likelier;
        store(picked + j, lb_if_less(zero, gap, likelier, other));
        store(passed + j, lb_if_less(zero, gap, other, likelier));
        store(lift + j + 1, lb_log1p_finite(odds));
    }
    for (j -= LANES; j >= 0; j -= LANES) {
        vec median = vmin(load(ratio + j), vmax(load(ratio + j + 1), eta));
        store(ratio + j + 1, median + (load(lift + j + 1) - load(lift + j)));
    }
    const double *x = s->rows.x + i * width, sign = s->sign;
    for (j = width ? live : 0; j > 0; j--) {
        double *mean = s->mean + j * width, *gaps = passed + s->stride + (j - 1) * width;
        double pick = picked[j - 1];
        for (ptrdiff_t c = 0; c < width; c += LANES) {
            vec old = load(mean + c), gap = sign * load(x + c) + (load(mean - width + c) - old);
            store(gaps + c, gap);
            store(mean + c, old + pick * gap);
        }
    }
}

INLINE void undo_row(const side *s, ptrdiff_t i, const double *picked) {
    const ptrdiff_t live = least(s->rows.depth, i + 1), width = s->rows.width;
    const double *passed = picked + s->stride, sign = s->sign;
    double total = 0, *chance = s->chance, *curved = s->rows.curved + i * width;
    for (ptrdiff_t j = 1; j <= live; j++) {
        double *change = s->change + j * width, pick = picked[j - 1], pass = passed[j - 1];
        if (chance[j] < LEAST_CHANCE) {
            if (chance[j] > 0) memset(change, 0, width * sizeof(double));
            chance[j] = 0;
            continue;
        }
        const double flow = chance[j] * pick, *gaps = passed + s->stride + (j - 1) * width;
        total += flow;
        chance[j - 1] += flow;
        chance[j] *= pass;
        for (ptrdiff_t c = 0; c < width; c += LANES) {
            vec old = load(change + c), shift = flow * pass * load(gaps + c);
            vec moved = pick * old + shift;
            store(change + c, pass * old - shift);
            store(change - width + c, load(change - width + c) + moved);
            store(curved + c, load(curved + c) + sign * moved);
        }
    }
    s->rows.slope[i] -= sign * total;
}

INLINE void add_chances(const side *s, const swaps *sets, ptrdiff_t first_case, ptrdiff_t count) {
    const ptrdiff_t width = s->rows.width;
    for (ptrdiff_t j = 0; j < count; j++) s->chance[j + 1] += sets->chance[first_case + j];
    for (ptrdiff_t c = 0; c < count * width; c += LANES) {
        double *change = s->change + width + c;
        store(change, load(change) + load(sets->change + first_case * width + c));
    }
}

/* Call it once for each segment. */
INLINE int goes_on(const side *s) {
    watch *w = s->watch;
    if (!w->has_stopped && (w->work += s->segment * entry_size(s)) > NUMBERS_BETWEEN_CHECKS) {
        w->work = 0;
        w->has_stopped = w->interrupt.is_wanted(w->interrupt.context);
    }
    return !w->has_stopped;
}

static void close_set(const side *controls, swaps *sets, ptrdiff_t first_case);

/* Fills the table. Given `sets`, it closes those whose last control is among the rows. */
static void add_segment(const side *s, ptrdiff_t start, swaps *sets) {
    for (ptrdiff_t i = start; i < least(start + s->segment, s->rows.count); i++) {
        add_row(s, i, s->table + (i - start) * entry_size(s));
        if (sets && s->rows.n_cases[i + 1]) close_set(s, sets, i + 1);
    }
}

static void go_forwards(const side *s, swaps *sets) {
    double *saved = s->saved;
    for (ptrdiff_t start = 0; start < s->rows.count && goes_on(s); start += s->segment) {
        if (start + s->segment < s->rows.count)
            memcpy(saved, s->ratio, state_size(s) * sizeof(double));
        add_segment(s, start, sets);
        saved += state_size(s);
    }
}

static void go_backwards(const side *s, const swaps *sets) {
    for (ptrdiff_t k = (s->rows.count - 1) / s->segment; k >= 0 && goes_on(s); k--) {
        ptrdiff_t start = k * s->segment, stop = least(start + s->segment, s->rows.count);
        if (stop < s->rows.count) {
            memcpy(s->ratio, s->saved + k * state_size(s), state_size(s) * sizeof(double));
            add_segment(s, start, NULL);
        }
        for (ptrdiff_t i = stop; i > start; i--) {
            if (sets && s->rows.n_cases[i]) add_chances(s, sets, i, least(i, s->rows.n_cases[i]));
            undo_row(s, i - 1, s->table + (i - 1 - start) * entry_size(s));
        }
    }
}

/* Writes the chances of 1, 2, ... swaps, and returns the logarithm of the chance of none. */
INLINE double count_swaps(const side *controls, const side *cases, double *chance) {
    const ptrdiff_t depth = cases->rows.depth;
    double log_term = 0, top = 0, rest = 0;
    for (ptrdiff_t j = 0; j < depth; j++) {
        chance[j] = log_term += controls->ratio[j + 1] + cases->ratio[j + 1];
        top = log_term > top ? log_term : top;
    }
    for (ptrdiff_t j = 0; j < depth; j++) rest += chance[j] = __builtin_exp(chance[j] - top);
    double none = __builtin_exp(-top);
    for (ptrdiff_t j = 0; j < depth; j++) chance[j] /= none + rest;
    return -top - __builtin_log1p(rest + (none - 1));
}

static void close_set(const side *controls, swaps *sets, ptrdiff_t first) {
    const lb_chain *all = &controls->rows;
    const ptrdiff_t width = all->width, count = all->n_cases[first], depth = least(count, first);
    const lb_chain rows = {count, depth, width, NULL, all->eta + first, all->x + first * width,
                           all->slope + first, all->curved + first * width};
    const side cases = new_side(rows, controls->watch, -1, sets->scratch);
    double *chance = sets->chance + first, *change = sets->change + first * width;
    go_forwards(&cases, NULL);
    sets->value += count_swaps(controls, &cases, chance);
    for (ptrdiff_t c = 0; c < width; c += LANES) {
        vec mean = splat(0);
        for (ptrdiff_t j = 0, at = c; j < depth; j++, at += width) {
            vec sum = load(controls->mean + width + at) + load(cases.mean + width + at);
            store(change + at, sum);
            mean += chance[j] * sum;
        }
        for (ptrdiff_t j = 0, at = c; j < depth; j++, at += width)
            store(change + at, chance[j] * (load(change + at) - mean));
    }
    add_chances(&cases, sets, first, depth);
    go_backwards(&cases, NULL);
}

double LB_KERNEL(chain_terms)(const lb_chain *chain, lb_interrupt stop, double *scratch) {
    const ptrdiff_t room = side_scratch(chain->count, chain->depth, chain->width);
    swaps sets = {0, scratch + 2 * room, scratch + 2 * room + in_groups(chain->count),
                  scratch + room};
    memset(chain->slope, 0, chain->count * sizeof(double));
    memset(chain->curved, 0, chain->count * chain->width * sizeof(double));
    for (ptrdiff_t i = 0; i < chain->count; i++)
        if (!__builtin_isfinite(chain->eta[i])) return __builtin_nan("");
    /* The last set's cases are the controls of none. */
    lb_chain rows = *chain;
    do rows.count--;
    while (!rows.n_cases[rows.count]);
    if (!rows.count) return 0;
    watch watch = {stop, 0, 0};
    const side controls = new_side(rows, &watch, 1, scratch);
    go_forwards(&controls, &sets);
    go_backwards(&controls, &sets);
    return sets.value;
}

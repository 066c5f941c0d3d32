/* Sets of adjacent rows with one case each. Row arrays have room for a row group more. */
#ifndef LB_CHOICES_H
#define LB_CHOICES_H

#include "dispatch.h"

/* Set s has the rows from starts[s] to starts[s + 1]; a row array begins with the first set. */
typedef struct {
    ptrdiff_t count;
    const ptrdiff_t *starts;
    const int *chosen; /* the case's place in its set; negative for a set that is passed over */
    const double *weight;
} lb_choices;

/* Writes each row's weighted probability and slope, and returns the log-likelihood. Scratch must
 * hold the rows, three numbers for each set, and four row groups. */
LB_DECLARE(double, choice_terms,
           (lb_choices sets, const double *eta, double *mass, double *slope, double *scratch));

/* Takes from each of the rows, which are `width` apart in whole groups, its set's mean under
 * `mass`, and multiplies it by the root of its own. Their outer products sum to the information. */
LB_DECLARE(void, center_choices,
           (lb_choices sets, const double *mass, ptrdiff_t width, double *rows));

#endif

/* The exact conditional likelihood: the chance that a set's cases are the observed subset of its
 * rows, given their number. */
#ifndef LB_SUBSETS_H
#define LB_SUBSETS_H

#include "dispatch.h"

/* A long chain asks now and then whether to stop. Its results then mean nothing. */
typedef struct {
    int (*is_wanted)(void *context);
    void *context;
} lb_interrupt;

/* Nested sets. Where n_cases[i] is positive, so many rows from i on are the cases of a set, and
 * all the rows before i are its controls. No row is a case twice, and the last row is one. */
typedef struct {
    ptrdiff_t count;
    ptrdiff_t depth; /* the most, over the sets, of the lesser of their cases and controls */
    ptrdiff_t width; /* of `x` and `curved`, which go by rows: whole groups, or 0 */
    int *n_cases;
    double *eta, *x;
    double *slope;  /* gets the derivative in each eta */
    double *curved; /* gets minus the second derivative, times x */
} lb_chain;

/* The scratch for a chain of at most these sizes. */
LB_DECLARE(ptrdiff_t, chain_scratch, (ptrdiff_t count, ptrdiff_t depth, ptrdiff_t width));

/* Returns the log-likelihood. */
LB_DECLARE(double, chain_terms, (const lb_chain *chain, lb_interrupt stop, double *scratch));

#endif

/* The partial likelihood's arithmetic. Arrays have room for whole row groups. */
#ifndef LB_SURVIVAL_H
#define LB_SURVIVAL_H

#include "dispatch.h"

/* A number for each event time. Under Efron's rule a time has `n_terms` denominators, the j-th
 * being total - failing * j / n_terms, and each has an equal share of the weight. */
typedef struct {
    ptrdiff_t count;
    double *n_terms;
    double *weight;  /* of the events; 0 for a time that adds nothing */
    double *total;   /* the risk of the rows at risk */
    double *failing; /* the part of that which belongs to the events */
    /* A row at risk expects its risk times `hazard` events, less `relief` if it fails here. */
    double *hazard, *relief;
    /* With a and b the risk-weighted sums of x behind `total` and `failing`, the outer products
     * of the terms' means add up to those of lead * (a - mix * b) and, if tied, trail * b. */
    double *lead, *mix, *trail;
} lb_event_times;

/* risk = weight * exp(eta), with NULL for weights of 1. Returns the sum of event_weight * eta,
 * and raises *largest to the greatest |eta|. */
LB_DECLARE(double, relative_risks,
           (ptrdiff_t count, const double *eta, const double *weight, const double *event_weight,
            double *risk, double *largest));

/* Fills in all that follows `failing`; returns minus the weighted sum of log denominators. */
LB_DECLARE(double, event_terms, (const lb_event_times *times));

/* Writes time k's one or two vectors, of whole groups, and says how many. */
LB_DECLARE(ptrdiff_t, mean_terms,
           (const lb_event_times *times, ptrdiff_t k, ptrdiff_t width, const double *total,
            const double *failing, double *terms));

/* The same for nested risk sets first..stop-1. `joining` has two vectors for each, from the rows
 * that do not fail and from those that do, and is left zero; `running` is the total so far. */
LB_DECLARE(ptrdiff_t, running_mean_terms,
           (const lb_event_times *times, ptrdiff_t first, ptrdiff_t stop, ptrdiff_t width,
            const double *decay, double *joining, double *running, double *terms));

#endif

/* Any link beneath a row kernel that was written for another, by the chain rule. */
#ifndef LB_LINKS_H
#define LB_LINKS_H

#include "families.h"

enum lb_link {
    LB_IDENTITY,
    LB_LOG,
    LB_LOGIT,
    LB_PROBIT,
    LB_CLOGLOG,
    LB_CAUCHIT,
    LB_INVERSE,
    LB_INVERSE_SQUARED,
    LB_SQRT,
};

/* The predictor that gives the same mean under the `target` link, which is the identity, the log or
 * the logit, and its two derivatives by eta. It is NaN outside either link's domain, and 0 in a row
 * of no weight. */
LB_DECLARE(void, change_link,
           (lb_rows rows, int link, int target, double *value, double *first, double *second));

/* Turns the rows' outputs from derivatives by that predictor into derivatives by eta. */
LB_DECLARE(void, chain_rule, (lb_rows rows, const double *first, const double *second));

#endif

/* Turns a few columns of a row-major table into contiguous ones, keeping their type. */
#ifndef LB_STAGING_H
#define LB_STAGING_H

#include "packing.h"

/* The source's columns are adjacent. Column j is written from out + j * stride bytes on. */
LB_DECLARE(void, stage_columns,
           (const lb_source *source, ptrdiff_t n_rows, char *out, ptrdiff_t stride));

#endif

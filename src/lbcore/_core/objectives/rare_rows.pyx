"""A subsample that has the rare outcomes and the rare levels which an even one would miss."""

import numpy as np

from lbcore._core.objectives.sampling import (
    FEW_ROWS, enriched_sample, even_sample, rare_columns, with_every_row)

from libc.math cimport isnan

from lbcore._core.design.base cimport Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.objectives.row_values cimport in_block, weighted_sum
from lbcore._core.runtime.memory cimport to_array
from lbcore._core.runtime.threads cimport ThreadPool

cdef double RARE_SHARE = 0.08

cdef enum:
    PROBE_RATIO = 9


cdef struct Search:
    void* design
    const double* wanted
    unsigned char* flags


cdef tuple sample_with_rare_rows(Regression model, const double* y, double greatest_y,
                                 Py_ssize_t wanted):
    """About so many of the design's rows, and how many each stands for."""
    positions, inflation = _sample_by_response(model.design.n_rows, y, greatest_y, wanted)
    is_rare = _rows_of_rare_levels(model.design, model.pool, model.table_rows(positions))
    if is_rare is not None and np.count_nonzero(is_rare) < wanted:
        return with_every_row(is_rare, positions, inflation)
    return positions, inflation


cdef tuple _sample_by_response(Py_ssize_t n_rows, const double* y, double greatest_y,
                               Py_ssize_t wanted):
    cdef Py_ssize_t i, n_nonzero = 0
    # Unbounded responses, such as insurance claims, can be large though nearly all are 0.
    for i in range(n_rows if isnan(greatest_y) else 0):
        n_nonzero += y[i] != 0
    cdef double mean = (n_nonzero if isnan(greatest_y) else weighted_sum(n_rows, y, NULL)) / n_rows
    cdef double common = 0 if mean < RARE_SHARE else greatest_y
    if abs(mean - common) < RARE_SHARE:
        is_rare = to_array(y, n_rows) != common
        if 0 < np.count_nonzero(is_rare) < 2 * RARE_SHARE * n_rows:
            return enriched_sample(is_rare, wanted)
    return even_sample(n_rows, wanted)


cdef object _rows_of_rare_levels(Design design, ThreadPool pool, table_rows):
    """Flag the design's rows that have a 1 in a column of zeros and ones that is rare among the
    subsample's `table_rows`. None if there is no such column."""
    cdef Py_ssize_t width = design.n_columns
    # Such a column keeps its own units.
    is_level = (to_array(design.scale, width) == 1) & (to_array(design.shift, width) == 0)
    if not is_level[design.intercept:].any():
        return None
    # Most tables have no rare level, which a part of the subsample is enough to show.
    counts, _ = _sum_columns(design.view(table_rows[::PROBE_RATIO].copy()), pool)
    if not np.any(is_level & (np.abs(counts) * PROBE_RATIO < 2 * FEW_ROWS)):
        return None
    counts, squares = _sum_columns(design.view(table_rows), pool)
    is_rare = rare_columns(np.where(is_level & (counts == squares), counts, np.inf),
                           len(table_rows), design.n_rows)
    if not is_rare.any():
        return None
    flags = np.empty(design.n_rows, np.uint8)
    cdef const double[::1] wanted = is_rare.astype(np.float64)
    cdef unsigned char[::1] out = flags
    cdef Search search = Search(<void*>design, &wanted[0], &out[0])
    cdef Sweep sweep = plan_sweep(_visit_flags, &search, 1, design.product_cost + 1)
    sweep.streams = True
    with nogil:
        run_sweep(design, pool, &sweep)
    return flags.view(np.bool_)


cdef object _sum_columns(Design design, ThreadPool pool):
    """The columns' sums and their sums of squares."""
    sums = np.empty((2, design.n_columns))
    cdef double[:, ::1] out = sums
    cdef Sweep sweep = plan_sweep(_visit_sums, <void*>design, 1, 3 * design.product_cost)
    sweep.vector, sweep.n_vector = &out[0, 0], 2 * design.n_columns
    with nogil:
        run_sweep(design, pool, &sweep)
    return sums


cdef double _visit_sums(void* design, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef const double* ones = in_block(NULL, block, 1, scratch)
    (<Design>design).accumulate(block, ones, 1, sums.vector)
    (<Design>design).add_squares(block, ones, sums.vector + (<Design>design).n_columns)
    return 0


cdef double _visit_flags(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Search* search = <Search*>context
    cdef unsigned char* flags = search.flags + block.start
    cdef Py_ssize_t i
    (<Design>search.design).multiply(block, search.wanted, 1, scratch)
    for i in range(block.count):
        flags[i] = scratch[i] != 0
    return 0

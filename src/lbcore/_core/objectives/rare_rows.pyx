"""Finds the rows of levels that a subsample would miss, or nearly."""

import numpy as np

from lbcore._core.objectives.sampling import rare_columns

from lbcore._core.design.base cimport Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.runtime.memory cimport to_array
from lbcore._core.objectives.row_values cimport in_block


cdef struct Search:
    void* design
    const double* wanted
    unsigned char* flags


cdef object rows_of_rare_levels(Design design, ThreadPool pool, table_rows):
    """Flag the design's rows that have a 1 in a column of zeros and ones that is rare among the
    subsample's `table_rows`. None if there is no such column."""
    cdef Py_ssize_t width = design.n_columns
    # Such a column keeps its own units.
    is_level = (to_array(design.scale, width) == 1) & (to_array(design.shift, width) == 0)
    if not is_level[design.intercept:].any():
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

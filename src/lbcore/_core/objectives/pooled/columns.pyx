"""A partition's design, as seen from Python. Units are a row of scales and a row of shifts."""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.runtime.memory cimport Arena, copy, to_array


def own_units(Design design, bint center):
    """The units that the design would choose for its rows alone."""
    design.standardize(center)
    return np.array([to_array(design.scale, design.n_columns),
                     to_array(design.shift, design.n_columns)])


cpdef void impose_units(Design design, const double[:, ::1] units) noexcept:
    copy(design.n_columns, &units[0, 0], design.scale)
    copy(design.n_columns, &units[1, 0], design.shift)
    design.select(design.first, design.rows, design.n_rows)


def group_sums(Design design, const double[::1] weights, const Py_ssize_t[::1] groups,
               Py_ssize_t n_groups):
    """Each group's weighted sum of its rows."""
    cdef Arena work = Arena()
    cdef double* scratch = work.doubles(block_scratch(design, BLOCK))
    cdef Py_ssize_t start = 0
    cdef Block block
    sums = np.zeros((n_groups, design.n_columns))
    cdef double[:, ::1] view = sums
    with nogil:
        while start < design.n_rows:
            block = load_block(design, start, BLOCK, scratch)
            design.scatter(&block, &weights[start], &groups[start], &view[0, 0], design.n_columns)
            start += BLOCK
    return sums


cdef void fill_from(double* target, values) except *:
    cdef const double[::1] flat = np.ascontiguousarray(values, dtype=np.float64).ravel()
    if flat.shape[0]:
        copy(flat.shape[0], &flat[0], target)

"""A wide design taken a few columns at a time, and any design's rows as plain numbers."""

import numpy as np

from lbcore._core.design.subset import take_columns

from lbcore._core.design.base cimport BLOCK
from lbcore._core.design.sweep cimport block_scratch
from lbcore._core.runtime.memory cimport clear


cdef Design slice_of(Design design, columns, ThreadPool pool=None):
    """The same rows and units on these columns, which are in order and include any intercept's."""
    cdef const Py_ssize_t[::1] chosen = columns
    cdef Py_ssize_t j
    cdef Design part = take_columns(design, columns[design.intercept:] - design.intercept, pool)
    for j in range(part.n_columns):
        part.scale[j] = design.scale[chosen[j]]
        part.shift[j] = design.shift[chosen[j]]
    part.select(design.first, design.rows, design.n_rows)
    return part


cdef class Slices:
    """The table's columns, `width` at a time, for threads to share. Each has the intercept too."""

    def __init__(self, Design design, Py_ssize_t width, Py_ssize_t block_rows):
        cdef Py_ssize_t k, first = design.intercept
        cdef Design part
        self.arena = Arena()
        self.count = (design.n_columns - first + width - 1) // width
        self.designs = <void**>self.arena.flags(self.count * sizeof(void*))
        for k in range(self.count):
            columns = np.arange(k * width, min(first + (k + 1) * width, design.n_columns))
            columns[:first] = 0
            part = slice_of(design, columns)
            self.arena.owned.append(part)
            self.designs[k] = <void*>part
            self.n_scratch = max(self.n_scratch, block_scratch(part, block_rows))


cdef void write_rows(Design design, Block* block, double* rows) noexcept nogil:
    """Lay a loaded block's rows end to end."""
    cdef Py_ssize_t i
    cdef Py_ssize_t places[BLOCK]
    cdef double ones[BLOCK]
    for i in range(block.padded):
        places[i], ones[i] = i, i < block.count
    clear(block.count * design.n_columns, rows)
    design.scatter(block, ones, places, rows, design.n_columns)

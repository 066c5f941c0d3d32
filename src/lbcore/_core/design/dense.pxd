from lbcore._core.design.base cimport Design
from lbcore._core.kernels.packing cimport Source
from lbcore._core.runtime.memory cimport Buffer


cdef class DenseDesign(Design):
    cdef list arrays
    cdef Source* sources
    cdef Py_ssize_t n_sources
    cdef Buffer held
    cdef bint is_held
    cdef Py_ssize_t most_held_tiles
    # Whether products can read the caller's memory in place, along its rows or its columns.
    cdef bint streams_rows
    cdef bint streams_columns

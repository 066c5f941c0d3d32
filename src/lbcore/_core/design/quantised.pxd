from lbcore._core.design.base cimport Design
from lbcore._core.runtime.memory cimport Arena, Buffer


cdef class QuantisedColumns:
    cdef Arena arena
    cdef Py_ssize_t n_rows, n_padded, n_tiles, width
    cdef Buffer entries
    cdef double* steps
    # How far each column's sum may be off, for a vector of length 1.
    cdef double* errors
    cdef double* lengths  # of the exact columns
    # The vector to multiply by, as its length and its direction.
    cdef double length
    cdef float* unit_vector

    cdef void take_vector(self, const double* vector) noexcept nogil
    cdef void multiply(self, const Py_ssize_t* columns, Py_ssize_t count,
                       double* sums) noexcept nogil


cdef bint suits_quantising(Design design) except -1

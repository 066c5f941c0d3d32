from lbcore._core.design.base cimport Design
from lbcore._core.runtime.memory cimport Arena, Buffer
from lbcore._core.runtime.threads cimport ThreadPool


cdef class QuantisedColumns:
    cdef Arena arena
    cdef ThreadPool pool
    cdef Py_ssize_t n_rows, n_padded, n_tiles, width
    cdef Buffer entries
    cdef double* steps
    # How far each column's sum may be off, for a vector of length 1.
    cdef double* errors
    cdef double* lengths  # of the exact columns
    cdef float* unit_vector

    cdef double multiply(self, const double* vector, const Py_ssize_t* columns, Py_ssize_t count,
                         double* sums) except? -1 nogil


cdef bint suits_quantising(Design design) except -1

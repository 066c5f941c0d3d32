from lbcore._core.design.basis cimport Basis
from lbcore._core.runtime.memory cimport Arena


cdef class Penalty:
    cdef Arena arena
    cdef Py_ssize_t size
    # The parameters of one linear predictor, and their basis if it is not the columns.
    cdef Py_ssize_t width
    cdef Basis basis
    # The L2 penalty on each column's coefficient, and whether any is positive.
    cdef double* ridge
    cdef bint has_ridge
    cdef double* work

    cdef double apply(self, const double* params, double* gradient) noexcept nogil
    cdef void add_curvature(self, double* matrix) noexcept nogil
    cdef double of_predictor(self, const double* params, double* gradient) noexcept nogil
    cdef void add_predictor(self, double factor, double* matrix, Py_ssize_t stride) noexcept nogil

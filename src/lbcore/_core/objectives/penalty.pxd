from lbcore._core.runtime.memory cimport Arena


cdef class Penalty:
    cdef Arena arena
    cdef Py_ssize_t size
    # The L2 penalty on each parameter, and whether any is positive.
    cdef double* ridge
    cdef bint has_ridge

    cdef double apply(self, const double* params, double* gradient) noexcept nogil
    cdef void add_curvature(self, double* matrix) noexcept nogil

from lbcore._core.design.basis cimport Basis
from lbcore._core.runtime.memory cimport Arena


cdef class Units:
    cdef Arena arena
    cdef Py_ssize_t size
    # A caller's parameter is `scale` times the uncentred one.
    cdef double* scale
    # The columns' centres, which the first of each `width` parameters absorbs; NULL if none does.
    cdef const double* shift
    cdef Py_ssize_t width
    # The basis of each `width` parameters, or None for the centred and scaled columns.
    cdef Basis basis

    cdef void uncenter(self, double* params) noexcept nogil
    cdef void to_caller(self, double* params) noexcept nogil
    cdef void from_caller(self, double* params) noexcept nogil
    cdef void gradient_to_caller(self, double* gradient) noexcept nogil
    cdef void matrix_to_caller(self, double* matrix, bint is_covariance) noexcept nogil
    cdef int caller_spectrum(self, double* matrix, const unsigned char* dropped, char job,
                             double* eigenvalues) except -1 nogil
    cdef double largest_eigenvalue(self, double* matrix,
                                   const unsigned char* dropped) except -1 nogil

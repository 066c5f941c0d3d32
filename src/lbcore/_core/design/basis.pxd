cdef class Basis:
    cdef readonly object columns, vectors
    cdef object least_norms, roundings
    # The same as plain memory: the replaced columns, ascending, each with a vector of `width`
    # coefficients and a constant, and with the sum of squares under which it is aliased.
    cdef Py_ssize_t count, width
    cdef const Py_ssize_t[::1] column
    cdef const double[:, ::1] vector
    cdef const double[::1] limit

    cdef double terms(self, Py_ssize_t r, const double* squares, Py_ssize_t stride) noexcept nogil
    cdef void to_columns(self, double* params) noexcept nogil
    cdef void from_columns(self, double* params) noexcept nogil
    cdef void sums_to_columns(self, double* sums) noexcept nogil
    cdef void sums_from_columns(self, double* sums) noexcept nogil

from lbcore._core.kernels.ordinal cimport Classes
from lbcore._core.runtime.memory cimport Arena


cdef class Thresholds:
    cdef Arena arena
    cdef Classes classes

    cdef bint place(self, const double* values, double sign) noexcept nogil
    cdef void write(self, Py_ssize_t n_rows, const double* eta, bint with_derivatives,
                    double* out) noexcept nogil
    cdef void write_shares(self, Py_ssize_t n_rows, const double* eta, double* out) noexcept nogil

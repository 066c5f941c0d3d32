from lbcore._core.kernels.families cimport ThetaSums
from lbcore._core.runtime.memory cimport Buffer


cdef class Counts:
    cdef Buffer room
    cdef Py_ssize_t size
    cdef double* values
    cdef double* weights
    cdef double y_log_y
    # At this theta: the saturated log-likelihood less Poisson's, and their part of the sums.
    cdef double theta, saturated
    cdef ThetaSums sums

    cdef int tally(self, Py_ssize_t count, const double* y, const double* weights) except -1 nogil
    cdef double saturated_at(self, double theta) noexcept nogil

"""The terms of the negative binomial's likelihood that depend on the counts and theta alone."""

from libc.math cimport INFINITY, NAN, log

from lbcore._core.kernels.normalisers cimport saturated_counts
from lbcore._core.runtime.memory cimport clear, release, reserve

cdef enum:
    MOST_BINS = 1 << 14


cdef class Counts:
    """Their gamma functions are dear, so equal counts are taken together."""

    def __dealloc__(self):
        release(&self.room)

    cdef int tally(self, Py_ssize_t count, const double* y, const double* weights) except -1 nogil:
        """Small whole counts get one entry each, and any others one for every row. Zeros add
        nothing."""
        cdef Py_ssize_t i, n_bins = min(count, <Py_ssize_t>MOST_BINS), most = n_bins
        for i in range(count):
            most += not _has_bin(y[i], n_bins)
        cdef double* bins = reserve(&self.room, n_bins + 2 * most)
        self.values, self.weights = bins + n_bins, bins + n_bins + most
        self.size, self.y_log_y, self.theta = 0, 0, NAN
        clear(n_bins, bins)
        for i in range(count):
            if _has_bin(y[i], n_bins):
                bins[<Py_ssize_t>y[i]] += weights[i] if weights else 1
            else:
                _add(self, y[i], weights[i] if weights else 1)
        for i in range(1, n_bins):
            _add(self, i, bins[i])
        return 0

    cdef double saturated_at(self, double theta) noexcept nogil:
        """Also bring `sums` up to date."""
        if theta != self.theta:
            self.theta, self.saturated, self.sums = theta, 0, ThetaSums(0, 0, 0, 0)
            if theta < INFINITY:
                self.saturated = saturated_counts(self.size, self.values, self.weights, theta,
                                                  &self.sums)
        return self.saturated


cdef inline bint _has_bin(double y, Py_ssize_t n_bins) noexcept nogil:
    return 0 <= y < n_bins and y == <Py_ssize_t>y


cdef inline void _add(Counts self, double y, double weight) noexcept nogil:
    if weight > 0:
        self.values[self.size], self.weights[self.size] = y, weight
        self.size += 1
        self.y_log_y += weight * y * log(y)

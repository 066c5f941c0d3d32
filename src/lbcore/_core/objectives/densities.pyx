"""The log-likelihood of a family with a dispersion, where every mean equals its response."""

from libc.math cimport M_PI, NAN, exp, isnan, log

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.families cimport log_sum
from lbcore._core.kernels.normalisers cimport stirling_error, tweedie_series
from lbcore._core.objectives.row_values cimport positive_logs, weighted_sum
from lbcore._core.runtime.memory cimport Buffer, fill, release, reserve

cdef enum:
    # The table of Tweedie's series: its nodes in the narrowest feature, which leave errors of
    # 1e-10; how far it reaches either way in the log of the rate; and its most nodes either way.
    NODES_PER_FEATURE = 16
    LOG_RATE_REACH = 16
    MOST_NODES = 1 << 14


cdef class Density:
    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil:
        """NULL stands for ones. The weights include the frequencies."""
        return NAN


cdef class GaussianDensity(Density):
    def __init__(self):
        self.weighs_precision = True

    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil:
        return ((log_sum(count, weights, frequencies) if weights else 0)
                - (log_sum(count, frequencies, frequencies) if frequencies else 0)
                - weighted_sum(count, NULL, frequencies) * log(2 * M_PI * dispersion)) / 2


cdef class GammaDensity(Density):
    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil:
        return (_saddlepoint(count, y, weights, dispersion, 2)
                - weighted_sum(count, NULL, weights) * stirling_error(1 / dispersion))


cdef class InverseGaussianDensity(Density):
    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil:
        return _saddlepoint(count, y, weights, dispersion, 3)


cdef class TweedieDensity(Density):
    """For a power between 1 and 2. The series depends on y and the dispersion only through the
    Poisson rate, so it is interpolated from a table that is filled as it is needed."""

    cdef double power, shape, nodes_per_unit
    cdef Py_ssize_t centre
    cdef Buffer table

    def __init__(self, double power):
        self.power, self.shape = power, (2 - power) / (power - 1)
        self.nodes_per_unit = NODES_PER_FEATURE * (1 + self.shape)
        self.centre = <Py_ssize_t>min(LOG_RATE_REACH * self.nodes_per_unit, <double>MOST_NODES)

    def __dealloc__(self):
        release(&self.table)

    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil:
        cdef double logs[BLOCK]
        cdef double kept[BLOCK]
        cdef double total = 0, log_rate_at_one = -log((2 - self.power) * dispersion)
        cdef Py_ssize_t i, start = 0
        if self.table.data == NULL:
            fill(2 * self.centre, NAN, reserve(&self.table, 2 * self.centre))
        # A zero whose mean is zero is certain.
        while start < count:
            for i in range(positive_logs(count, y, weights, &start, logs, kept)):
                total += kept[i] * (_series(self, log_rate_at_one + (2 - self.power) * logs[i])
                                    - logs[i])
        return total


cdef inline double _series(TweedieDensity self, double log_rate) noexcept nogil:
    """Everett's formula, on the six nearest nodes."""
    cdef double place = log_rate * self.nodes_per_unit + self.centre
    if not 2 <= place < 2 * self.centre - 3:
        return tweedie_series(exp(log_rate), self.shape)
    cdef Py_ssize_t k, below = <Py_ssize_t>place
    cdef double* near = self.table.data + below - 2
    if isnan(near[0] + near[1] + near[2] + near[3] + near[4] + near[5]):
        for k in range(6):
            if isnan(near[k]):
                near[k] = tweedie_series(exp((below - 2 + k - self.centre) / self.nodes_per_unit),
                                         self.shape)
    return _everett_half(near + 1, place - below) + _everett_half(near, 1 - (place - below))


cdef inline double _everett_half(const double* five, double share) noexcept nogil:
    cdef double second = five[1] + five[3] - 2 * five[2]
    cdef double fourth = five[0] + five[4] - 2 * five[2] - 4 * second
    return share * (five[2] + (share * share - 1) * (1.0 / 6) * (
        second + (share * share - 4) * (1.0 / 20) * fourth))


cdef double _saddlepoint(Py_ssize_t count, const double* y, const double* weights,
                         double dispersion, double power) noexcept nogil:
    return -(weighted_sum(count, NULL, weights) * log(2 * M_PI * dispersion)
             + power * log_sum(count, y, weights)) / 2

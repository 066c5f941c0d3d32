"""The tail of the F distribution, and so of Student's t."""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, log, log1p

from lbcore._core.kernels.normalisers cimport stirling_error

cdef double TINY = 1e-300

cdef enum:
    MOST_TERMS = 100_000


def f_tail(statistic, double top, bottom):
    """P(F > statistic), with these degrees of freedom. The statistic and `bottom` broadcast."""
    statistic, bottom = np.broadcast_arrays(statistic, bottom)
    result = np.array(statistic, np.float64, order="C")
    cdef double[::1] values = result.reshape(-1)
    cdef const double[::1] freedom = np.array(bottom, np.float64, order="C").reshape(-1)
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            values[i] = _tail(values[i], freedom[i] / 2, top / 2)
    return result


cdef double _tail(double f, double a, double b) noexcept nogil:
    """The incomplete beta function I_x(a, b), at x = a / (a + b f)."""
    if not (f >= 0 and a > 0):
        return NAN
    if f == 0 or f == INFINITY:
        return f == 0
    cdef double x = a / (a + b * f), n = a + b
    # x^a (1 - x)^b / B(a, b), with no large terms to cancel.
    cdef double front = exp(b * log(f) - n * log1p(b * (f - 1) / n)
                            + log(a * b / (2 * M_PI * n)) / 2
                            + stirling_error(n) - stirling_error(a) - stirling_error(b))
    if x < (a + 1) / (n + 2):
        return front * _continued_fraction(x, a, b) / a
    return 1 - front * _continued_fraction(b * f / (a + b * f), b, a) / b


cdef double _continued_fraction(double x, double a, double b) noexcept nogil:
    """1 / (1 + d1 / (1 + d2 / ...)), by Lentz's method."""
    cdef double term, change, value = 1, upper = 1, lower = 0
    cdef int k, m
    for k in range(1, MOST_TERMS):
        m = k // 2
        term = x * (-(a + m) * (a + b + m) if k % 2 else m * (b - m)) / ((a + k - 1) * (a + k))
        upper, lower = _nonzero(1 + term / upper), 1 / _nonzero(1 + term * lower)
        change = upper * lower
        value *= change
        if k % 2 and fabs(change - 1) < 1e-15:
            break
    return 1 / value


cdef inline double _nonzero(double value) noexcept nogil:
    return value if value else TINY

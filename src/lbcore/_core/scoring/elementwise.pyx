"""The row and pointwise kernels, for one-dimensional float64 arrays of any length and stride."""

import numpy as np

from libc.stddef cimport ptrdiff_t

from lbcore._core.kernels cimport families


cdef extern from "kernels/dispatch.h":
    enum: LB_ROW_GROUP

ctypedef void (*Pointwise)(ptrdiff_t, const double *, double *) noexcept nogil
ctypedef double (*RowKernel)(families.Rows) noexcept nogil


cdef const double[::1] _column(values, Py_ssize_t count, Py_ssize_t group=1):
    """`count` contiguous doubles, padded with zeros to whole groups."""
    array = np.require(values, np.float64, "CA")
    if array.shape != (count,):
        raise ValueError(f"expected an array of shape ({count},), got {array.shape}")
    if count % group:
        array = np.concatenate([array, np.zeros(group - count % group)])
    return array


cdef _pointwise(Pointwise kernel, values):
    cdef const double[::1] x = _column(values, len(values))
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        with nogil:
            kernel(x.shape[0], &x[0], &out[0])
    return result


cdef _rows(RowKernel kernel, eta, y, weight):
    """The value, then the rows' residuals, curvatures and expected curvatures."""
    cdef Py_ssize_t count = len(eta)
    cdef const double[::1] x = _column(eta, count, LB_ROW_GROUP)
    cdef const double[::1] response = _column(y, count, LB_ROW_GROUP)
    cdef const double[::1] w = _column(weight, count, LB_ROW_GROUP)
    outputs = np.empty((3, x.shape[0]))
    cdef double[:, ::1] out = outputs
    cdef double value = 0
    if count:
        with nogil:
            value = kernel(families.Rows(x.shape[0], &x[0], &response[0], &w[0], &out[0, 0],
                                         &out[1, 0], &out[2, 0], 0, NULL))
    return (value, *outputs[:, :count])


cdef double _jaakkola_jordan(families.Rows rows) noexcept nogil:
    families.jaakkola_jordan_rows(rows)
    return 0


def exp(x):
    return _pointwise(families.exp_mean, x)


def log(x):
    return _pointwise(families.log_each, x)


def log1p(x):
    return _pointwise(families.log1p_each, x)


def erfcx(x):
    """exp(x^2) erfc(x), for x >= 0 only."""
    return _pointwise(families.erfcx_each, x)


def logistic_mean(eta):
    return _pointwise(families.logistic_mean, eta)


def probit_mean(eta):
    return _pointwise(families.probit_mean, eta)


exp_mean = exp


def logistic_rows(eta, y, weight):
    """The log-likelihood without constants, and each row's residual and curvature."""
    return _rows(families.logistic_rows, eta, y, weight)[:3]


def probit_rows(eta, y, weight):
    """As `logistic_rows`; the curvature is the observed one."""
    return _rows(families.probit_rows, eta, y, weight)[:3]


def poisson_rows(eta, y, weight):
    """As `logistic_rows`."""
    return _rows(families.poisson_rows, eta, y, weight)[:3]


def probit_expected_rows(eta, weight):
    return _rows(families.probit_rows, eta, np.zeros(len(eta)), weight)[3]


def jaakkola_jordan_rows(eta, weight):
    return _rows(_jaakkola_jordan, eta, np.zeros(len(eta)), weight)[2]


def log_factorial_sum(y, weight=None):
    """The sum of weight * lgamma(y + 1), for y >= 0."""
    cdef Py_ssize_t count = len(y)
    cdef const double[::1] counts = _column(y, count)
    cdef const double[::1] weights
    cdef const double *first_weight = NULL
    cdef double total
    if count == 0:
        return 0.0
    if weight is not None:
        weights = _column(weight, count)
        first_weight = &weights[0]
    with nogil:
        total = families.log_factorial_sum(count, &counts[0], first_weight)
    return total

"""The table of families, each with its row kernels for every link that it takes."""

from lbcore._core.objectives.links import LOG, LOGIT, PROBIT

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_PI, NAN, exp, expm1, log, sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels cimport families as kernel
from lbcore._core.objectives.row_values cimport has_above, weighted_sum

cdef double HUGE_COUNT = 1e6


cdef class RowKernels:
    """One family with one link."""


cdef class Family:
    """A distribution of the response."""


cdef RowKernels _kernels(RowKernel rows, double cost, double self_concordance=1, double bound=NAN,
                         double cubic_bound=NAN, CurvatureKernel expected=NULL,
                         CurvatureKernel local_bound=NULL, PearsonKernel pearson=NULL,
                         RowKernel huge_rows=NULL):
    cdef RowKernels made = RowKernels()
    made.rows, made.cost, made.self_concordance = rows, cost, self_concordance
    made.bound, made.cubic_bound = bound, cubic_bound
    made.huge_rows = huge_rows
    made.expected, made.local_bound, made.pearson = expected, local_bound, pearson
    return made


cdef Family _family(dict kernels, double greatest_y, ResponseSum constant, ResponseSum saturated,
                    double huge_y=INFINITY):
    cdef Family made = Family()
    made.kernels, made.greatest_y, made.huge_y = kernels, greatest_y, huge_y
    made.constant, made.saturated = constant, saturated
    return made


cdef double _poisson_constant(ptrdiff_t count, const double* y,
                              const double* weights) noexcept nogil:
    cdef double ordinary[BLOCK]
    cdef Py_ssize_t i, start = 0
    cdef double total = 0
    if not has_above(count, y, HUGE_COUNT):
        return -kernel.log_factorial_sum(count, y, weights)
    while start < count:
        for i in range(start, min(start + BLOCK, count)):
            ordinary[i - start] = y[i] if y[i] <= HUGE_COUNT else 0
            if y[i] > HUGE_COUNT:  # the saturated log-likelihood, by Stirling's series
                total -= (weights[i] if weights else 1) * (
                    log(2 * M_PI * y[i]) / 2 + 1 / (12 * y[i]))
        total -= kernel.log_factorial_sum(min(<Py_ssize_t>BLOCK, count - start), ordinary,
                                          weights + start if weights else weights)
        start += BLOCK
    return total


cdef double _poisson_huge_rows(ptrdiff_t count, const double* eta, const double* y,
                               const double* weights, double* residual,
                               double* curvature) noexcept nogil:
    cdef double ordinary[BLOCK]
    cdef double excess, growth
    cdef Py_ssize_t i
    for i in range(count):
        ordinary[i] = weights[i] if y[i] <= HUGE_COUNT else 0
    cdef double total = kernel.poisson_rows(count, eta, y, ordinary, residual, curvature)
    for i in range(count):
        if y[i] > HUGE_COUNT and weights[i]:
            excess = eta[i] - log(y[i])
            growth = expm1(excess)
            total += weights[i] * y[i] * (excess - growth)
            residual[i] = -weights[i] * y[i] * growth
            if curvature != NULL:
                curvature[i] = weights[i] * exp(eta[i])
    return total


cdef double _poisson_saturated(ptrdiff_t count, const double* y,
                               const double* weights) noexcept nogil:
    cdef double terms[BLOCK]
    cdef Py_ssize_t i, length, start = 0
    cdef double total = 0
    while start < count:
        length = min(<Py_ssize_t>BLOCK, count - start)
        for i in range(length):
            terms[i] = max(y[start + i], DBL_MIN)
        kernel.log_each(length, terms, terms)
        for i in range(length):
            terms[i] = y[start + i] * (terms[i] - 1) if y[start + i] <= HUGE_COUNT else 0
        total += weighted_sum(length, terms, weights + start if weights else weights)
        start += BLOCK
    return total


BINOMIAL = _family({
    LOGIT: _kernels(kernel.logistic_rows, 10, 1, 0.25, sqrt(3) / 18, NULL,
                    kernel.jaakkola_jordan_rows),
    # A row's curvature is about |eta| times its slope, and both underflow beyond 39.
    PROBIT: _kernels(kernel.probit_rows, 25, 40, 1, NAN, kernel.probit_expected_rows),
}, 1, NULL, NULL)
POISSON = _family({
    LOG: _kernels(kernel.poisson_rows, 6, 1, NAN, NAN, NULL, NULL, kernel.poisson_pearson,
                  _poisson_huge_rows),
}, NAN, _poisson_constant, _poisson_saturated, HUGE_COUNT)

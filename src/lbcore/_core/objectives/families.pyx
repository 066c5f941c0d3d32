"""The families: each declares its row kernel, and the sums that complete its likelihood."""

from functools import partial

from lbcore._core.objectives.densities import (
    GammaDensity, GaussianDensity, InverseGaussianDensity, TweedieDensity)
from lbcore._core.objectives.links import IDENTITY, LOG, LOGIT, PROBIT

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_PI, NAN, exp, expm1, log, log1p, sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels cimport families as kernel
from lbcore._core.objectives.row_values cimport has_above, positive_logs, weighted_sum

cdef double HUGE_COUNT = 1e6
cdef double ENOUGH_ZEROS = 0.01


cdef class Family:
    """A distribution of the response."""

    cdef bint needs_exact_rows(self, Py_ssize_t count, const double* y) noexcept nogil:
        return self.huge_y < INFINITY and has_above(count, y, self.huge_y)

    cdef double saturated_value(self, Py_ssize_t count, const double* y, const double* weights,
                                bint is_exact) noexcept nogil:
        return 0 if self.saturated == NULL else self.saturated(count, y, weights)


cdef class _CompoundPoisson(Family):
    """Tweedie's, with a quick kernel. Zeros keep the deviance far above what cancels in that."""

    cdef bint needs_exact_rows(self, Py_ssize_t count, const double* y) noexcept nogil:
        cdef Py_ssize_t i, n_zeros = 0
        for i in range(count):
            n_zeros += y[i] == 0
        return n_zeros < ENOUGH_ZEROS * count

    cdef double saturated_value(self, Py_ssize_t count, const double* y, const double* weights,
                                bint is_exact) noexcept nogil:
        cdef double terms[BLOCK]
        cdef double kept[BLOCK]
        cdef double total = 0, rest = 2 - self.power
        cdef Py_ssize_t i, length, start = 0
        while start < count and not is_exact:
            length = positive_logs(count, y, weights, &start, terms, kept)
            for i in range(length):
                terms[i] *= rest
            kernel.exp_mean(length, terms, terms)
            total += weighted_sum(length, terms, kept)
        return total / (rest * (1 - self.power))


cdef Family _family(LinkKernels link, RowKernel rows, double cost, bint is_canonical,
                    double power=NAN, kind=Family):
    cdef Family made = kind()
    made.link, made.power, made.parameter, made.huge_y = link, power, power, INFINITY
    made.kernel = Fused(rows, cost, 1, is_canonical, True, NAN, NAN, NULL, NULL)
    made.reports_misfit = made.is_linear = True
    return made


def bernoulli():
    """For whole numbers of successes, with nothing reported beyond the likelihood."""
    cdef Family made = _family(LOGIT, kernel.logistic_rows, 10, True)
    made.kernel.bound, made.kernel.cubic_bound = 0.25, sqrt(3) / 18
    made.kernel.local_bound = kernel.jaakkola_jordan_rows
    # A row's curvature is about |eta| times its slope, and both underflow beyond 39.
    made.second_link = PROBIT
    made.second_kernel = Fused(kernel.probit_rows, 25, 40, False, True, 1, NAN, NULL, NULL)
    made.reports_misfit = False
    return made


def binomial(bint is_quasi=False):
    cdef Family made = bernoulli()
    made.constant, made.saturated = _binomial_constant, _binomial_saturated
    made.reports_misfit, made.estimates_dispersion = True, is_quasi
    return made


def poisson():
    cdef Family made = _family(LOG, kernel.poisson_rows, 6, True, 1)
    made.constant, made.saturated = _poisson_constant, _poisson_saturated
    made.huge_y, made.kernel.exact_rows = HUGE_COUNT, _poisson_exact_rows
    return made


def gaussian():
    cdef Family made = _family(IDENTITY, kernel.gaussian_rows, 1, True, 0)
    made.kernel.bound, made.new_density = 1, GaussianDensity
    made.is_linear, made.estimates_dispersion = False, True
    return made


def tweedie(double power):
    """Powers 1, 2 and 3 are the quasi-Poisson, gamma and inverse Gaussian families."""
    # Near either end, the quick kernel would divide by almost nothing.
    cdef bint is_quick = 1.01 <= power <= 1.99
    cdef Family made = _family(LOG, kernel.tweedie_exact_rows, 12, power == 1, power,
                               _CompoundPoisson if is_quick else Family)
    if is_quick:
        made.kernel.rows, made.kernel.exact_rows = kernel.tweedie_rows, kernel.tweedie_exact_rows
    made.kernel.is_concave = power <= 2
    made.is_linear, made.estimates_dispersion = is_quick, True
    made.new_density = (partial(TweedieDensity, power) if 1 < power < 2
                        else {2: GammaDensity, 3: InverseGaussianDensity}.get(power))
    return made


def negative_binomial(theta=None):
    """Without a `theta`, a fit estimates one, starting from Poisson's."""
    cdef Family made = _family(LOG, kernel.negative_binomial_rows, 16, False)
    made.huge_y, made.kernel.exact_rows = HUGE_COUNT, kernel.negative_binomial_exact_rows
    made.is_linear, made.has_theta = False, True
    made.estimates_theta, made.parameter = theta is None, INFINITY if theta is None else theta
    made.constant = _saturated_poisson_loglik
    return made


cdef double _binomial_constant(ptrdiff_t count, const double* y,
                               const double* weights) noexcept nogil:
    """As in R, the weight of a proportion is its number of trials."""
    cdef double counts[3]
    cdef double[3] signs = [1, -1, -1]
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(count):
        if 0 < y[i] < 1:
            counts[0] = weights[i] if weights else 1
            counts[1], counts[2] = counts[0] * y[i], counts[0] * (1 - y[i])
            total += kernel.log_factorial_sum(3, counts, signs)
    return total


cdef double _binomial_saturated(ptrdiff_t count, const double* y,
                                const double* weights) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(count):
        if 0 < y[i] < 1:
            total += (weights[i] if weights else 1) * (y[i] * log(y[i]) + (1 - y[i]) * log1p(-y[i]))
    return total


cdef double _saturated_poisson_loglik(ptrdiff_t count, const double* y,
                                      const double* weights) noexcept nogil:
    return _poisson_constant(count, y, weights) + _poisson_saturated(count, y, weights)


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


cdef double _poisson_exact_rows(Rows rows) noexcept nogil:
    cdef double ordinary[BLOCK]
    cdef const double* weights = rows.weight
    cdef const double* y = rows.y
    cdef double excess, growth
    cdef Py_ssize_t i
    for i in range(rows.count):
        ordinary[i] = weights[i] if y[i] <= HUGE_COUNT else 0
    rows.weight = ordinary
    cdef double total = kernel.poisson_rows(rows)
    for i in range(rows.count):
        if y[i] > HUGE_COUNT and weights[i]:
            excess = rows.eta[i] - log(y[i])
            growth = expm1(excess)
            total += weights[i] * y[i] * (excess - growth)
            rows.residual[i] = -weights[i] * y[i] * growth
            if rows.curvature != NULL:
                rows.curvature[i] = weights[i] * exp(rows.eta[i])
            if rows.expected != NULL:
                rows.expected[i] = weights[i] * exp(rows.eta[i])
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

"""Poisson regression with the log link. Its curvature has no global bound."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, exp, log

from lbcore._core.design.base cimport BLOCK, Design
from lbcore._core.kernels cimport families
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport weighted_sum
from lbcore._core.solvers.base cimport Solver
from lbcore._core.runtime.threads cimport ThreadPool


cdef extern from "kernels/pearson.h" nogil:
    double poisson_pearson "LB_DISPATCH(poisson_pearson)"(
        Py_ssize_t count, const double* eta, const double* y, const double* weight) noexcept


cdef class Poisson(GLM):
    def __init__(self, Design design, ThreadPool pool, *, y, weights=None, offset=None, l2=None):
        self.arguments = {"y": y, "weights": weights, "offset": offset, "l2": l2}
        self.family_cost = 6
        self.greatest_y = NAN
        self.attach_response(design, pool, y, weights, offset, l2)

    def misfit(self, Solver solver):
        """The deviance and Pearson's statistic at the solver's result."""
        cdef double saturated, pearson
        with nogil:
            saturated = self.saturated_value()
            pearson = self.pearson(solver.evaluated_params())
        reached = solver.current.value + solver.penalty(solver.current.params)
        return max(2 * (saturated - reached), 0.0), pearson

    cdef int bind_rows(self) except -1 nogil:
        GLM.bind_rows(self)
        _add_up_counts(self)
        return 0

    cdef Regression weighted_subsample(self, positions, inflation):
        cdef Poisson sample = GLM.weighted_subsample(self, positions, inflation)
        _add_up_counts(sample)
        return sample

    cdef double rows(self, Py_ssize_t count, const double* eta, const double* y,
                     const double* weights, double* residual, double* curvature) noexcept nogil:
        return families.poisson_rows(count, eta, y, weights, residual, curvature)

    cdef double pearson_rows(self, Py_ssize_t count, const double* eta, const double* y,
                             const double* weights) noexcept nogil:
        return poisson_pearson(count, eta, y, weights)

    cdef double constant(self) noexcept nogil:
        return -families.log_factorial_sum(self.design.n_rows, self.y.values, self.weights.values)

    cdef int default_start(self, Point* point) except -1 nogil:
        cdef double log_exposure = log(self.total_weight)
        clear(self.size, point.params)
        point.value = 0
        if self.offset.values != NULL:
            log_exposure = _log_total_exposure(self, &point.value)
        if self.design.intercept and self.total_count > 0:
            point.params[0] = log(self.total_count) - log_exposure
            point.value += self.total_count * (point.params[0] - 1)
        else:
            point.value -= exp(log_exposure)
        return 0

    cdef double saturated_value(self) noexcept nogil:
        """The value if every mean were its count."""
        cdef double terms[BLOCK]
        cdef const double* y = self.y.values
        cdef Py_ssize_t i, count, start = 0
        cdef double total = -self.total_count
        while start < self.design.n_rows:
            count = min(<Py_ssize_t>BLOCK, self.design.n_rows - start)
            for i in range(count):
                terms[i] = max(y[start + i], DBL_MIN)
            families.log_each(count, terms, terms)
            total += _weighted_dot(self, start, count, terms, y + start)
            start += BLOCK
        return total


cdef void _add_up_counts(Poisson self) noexcept nogil:
    self.total_count = weighted_sum(self.design.n_rows, self.y.values, self.weights.values)
    self.greatest_curvature = 1
    if self.total_count > 0:
        self.greatest_curvature = self.total_count / self.total_weight


cdef double _weighted_dot(Poisson self, Py_ssize_t start, Py_ssize_t count, double* terms,
                          const double* others) noexcept nogil:
    """Changes `terms`. NULL for `others` stands for ones."""
    cdef Py_ssize_t i
    for i in range(count if self.weights.values != NULL else 0):
        terms[i] *= self.weights.values[start + i]
    return weighted_sum(count, terms, others)


cdef double _log_total_exposure(Poisson self, double* counts_times_offsets) noexcept nogil:
    cdef double terms[BLOCK]
    cdef const double* offset = self.offset.values
    cdef Py_ssize_t i, count, start = 0
    cdef double total = 0, largest = -INFINITY
    for i in range(self.design.n_rows):
        largest = max(largest, offset[i])
    while start < self.design.n_rows:
        count = min(<Py_ssize_t>BLOCK, self.design.n_rows - start)
        copy(count, offset + start, terms)
        counts_times_offsets[0] += _weighted_dot(self, start, count, terms, self.y.values + start)
        for i in range(count):
            terms[i] = offset[start + i] - largest
        families.exp_mean(count, terms, terms)
        total += _weighted_dot(self, start, count, terms, NULL)
        start += BLOCK
    return largest + log(total)

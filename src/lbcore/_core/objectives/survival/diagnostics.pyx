"""The sums behind a Cox model's checks, at the point last given to the objective's `value_at`."""

import numpy as np

from lbcore._core.design.base cimport Design, source_row
from lbcore._core.kernels.survival cimport event_terms
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.survival.information cimport sum_information
from lbcore._core.objectives.survival.risk_sets cimport RiskSets, weight_of
from lbcore._core.objectives.survival.scores cimport add_scores
from lbcore._core.runtime.memory cimport Arena, Buffer, copy, release, reserve, to_array


cdef class UnsortedCox(Cox):
    """For residuals and concordance, whose few passes would not repay a sorted copy of X.

    The design's rows must ascend. It cannot be solved: the Hessian needs them in order of time.
    """

    cdef int bind_rows(self) except -1 nogil:
        cdef Py_ssize_t first = self.design.first, n_rows = self.design.n_rows
        cdef const Py_ssize_t* rows = self.design.rows
        cdef Buffer room = Buffer(NULL, 0, NULL)
        self.is_settled = False
        self.sets.arrange(self.design)
        cdef const Py_ssize_t* order = self.design.rows
        self.design.select(first, rows, n_rows)
        cdef int* by_table_row = <int*>reserve(&room, source_row(self.design, n_rows - 1) // 2 + 1)
        _unsort(self.design, order, by_table_row, self.sets.slot)
        if not self.sets.is_nested:
            _unsort(self.design, order, by_table_row, self.sets.leaves)
        release(&room)
        return self.weigh_rows()


cdef void _unsort(Design design, const Py_ssize_t* order, int* by_table_row,
                  int* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(design.n_rows):
        by_table_row[order[i]] = values[i]
    for i in range(design.n_rows):
        values[i] = by_table_row[source_row(design, i)]


def expected_events(Cox objective, Py_ssize_t n_table_rows):
    """Per unit of weight, by the table's rows; NaN for those that are not in use."""
    cdef RiskSets sets = objective.sets
    result = np.full(n_table_rows, np.nan)
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        sets.collect(0, sets.n_rows, sets.move)
        for i in range(sets.n_rows):
            out[source_row(objective.design, i)] = sets.move[i] / weight_of(sets, i)
    return result


def score_residuals(Cox objective, Py_ssize_t n_table_rows, bint events_only):
    """As `expected_events`, with a column for each of the design's, in the caller's units."""
    cdef RiskSets sets = objective.sets
    result = np.zeros((n_table_rows, objective.size))
    cdef double[:, ::1] out = result
    cdef double[::1] factors = np.full(n_table_rows, np.nan)
    cdef const double[::1] units = 1 / to_array(objective.units.scale, objective.size)
    cdef Py_ssize_t[::1] rows = np.empty(sets.n_rows, np.intp)
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(sets.n_rows):
            rows[i] = source_row(objective.design, i)
            if sets.slot[i] & 1 or not events_only:
                factors[rows[i]] = 1 / weight_of(sets, i)
        add_scores(sets, objective.design, objective.pool, &objective.room, &rows[0], events_only,
                   &out[0, 0])
        for i in range(n_table_rows):
            for j in range(objective.size):
                out[i, j] *= factors[i] * units[j]
    return result


def event_times(Cox objective):
    """The objective's times, and the number of events at each, which may be 0."""
    cdef RiskSets sets = objective.sets
    counts = np.frombuffer((<char*>sets.n_failing)[:sets.n_times * sizeof(int)], np.intc)
    return to_array(sets.moment, sets.n_times), counts


def weighted_derivatives(Cox objective, const double[::1] factors):
    """The gradient and information with each time's share multiplied by a factor of at least 0.

    The rows must be sorted. Until the next `value_at`, only this function may follow.
    """
    cdef RiskSets sets = objective.sets
    cdef Arena work = Arena()
    cdef Py_ssize_t i, k, size = objective.size
    cdef double* gradient = work.doubles(size)
    cdef double* matrix = work.doubles(size * size)
    cdef double* weights = work.doubles(sets.n_times)
    with nogil:
        objective.is_settled = False
        copy(sets.n_times, sets.times.weight, weights)
        copy(sets.n_rows, sets.event_weight, sets.move)
        for k in range(sets.n_times):
            sets.times.weight[k] *= factors[k]
        for i in range(sets.n_rows):
            sets.event_weight[i] *= factors[sets.slot[i] >> 1]
        event_terms(&sets.times)
        sets.spread(sets.times.hazard, sets.times.relief)
        sum_information(sets, objective.design, objective.pool, &objective.room, gradient, matrix,
                        objective.hessian_mass)
        copy(sets.n_times, weights, sets.times.weight)
        copy(sets.n_rows, sets.move, sets.event_weight)
        objective.units.gradient_to_caller(gradient)
        objective.units.matrix_to_caller(matrix, False)
    return to_array(gradient, size), to_array(matrix, size * size).reshape(size, size)

"""One partition's part of the risk sets at the event times of all partitions."""

import numpy as np

cimport cython
from lbcore._core.design.base cimport Design
from lbcore._core.objectives.pooled.share cimport fill_from
from lbcore._core.objectives.survival.passes cimport multiply_rows, sum_columns, sum_residuals
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.objectives.survival.scores cimport Moments, sum_moments
from lbcore._core.runtime.memory cimport Arena, Buffer, fill, release, to_array, whole_groups
from lbcore._core.runtime.threads cimport ThreadPool


cdef class Risks:
    """The arguments mean what they do in a `Timeline`, but the rows may be in any order.

    `leaves` is None if no row leaves. Whatever has a number for each row follows the design's.
    """

    cdef Design design
    cdef ThreadPool pool
    cdef Arena arena
    cdef RiskSets sets
    cdef Py_ssize_t n_rows, n_times, size

    def __init__(self, Design design, ThreadPool pool, weights, slot, leaves, n_failing, stratum):
        self.design = design
        self.pool = pool
        self.arena = Arena()
        self.sets = RiskSets()
        self.size = design.n_columns
        self.n_rows = self.sets.n_rows = design.n_rows
        self.n_times = self.sets.n_times = len(stratum)
        self.sets.is_nested = leaves is None
        self.sets.slot = self.held(slot)
        self.sets.leaves = self.held(slot if leaves is None else leaves)
        self.sets.n_failing = self.held(n_failing)
        self.sets.stratum = self.held(stratum)
        self.sets.spare = self.arena.doubles(4 * whole_groups(self.n_rows + 1))
        self.sets.weigh(self.arena.borrow(weights))

    cdef int* held(self, values) except NULL:
        cdef int[::1] view = np.array(values, dtype=np.intc)
        self.arena.owned.append(view)
        return &view[0]

    cdef object by_time(self, const double* values):
        return to_array(values, self.n_times)

    @property
    def risk(self):
        return to_array(self.sets.risk, self.n_rows)

    @property
    def level(self):
        """The logarithm of the unit in which each time's risks are summed."""
        if not self.sets.is_scaled:
            return np.zeros(self.n_times)
        return self.by_time(self.sets.level + self.sets.first_leaf)

    @cython.boundscheck(False)  # a model may have no columns
    def multiply(self, const double[::1] coef):
        with nogil:
            multiply_rows(self.design, self.pool, &coef[0], self.sets.move)
        return to_array(self.sets.move, self.n_rows)

    def set_risks(self, eta):
        """Return the events' sum of `eta` above their levels. None makes every risk 1."""
        cdef double excess = 0
        if eta is None:
            self.sets.drop_levels()
            fill(self.n_rows, 1, self.sets.risk)
            return excess
        fill_from(self.sets.eta, eta)
        with nogil:
            excess = self.sets.set_levels()
        return excess

    def totals(self):
        """For each time: its events' weight, the risk of the rows at risk, and of the events."""
        with nogil:
            self.sets.add_up(NULL, self.sets.times.total, self.sets.times.failing)
        return (self.by_time(self.sets.times.weight), self.by_time(self.sets.times.total),
                self.by_time(self.sets.times.failing))

    def event_sum(self):
        """The events' weighted sum of x."""
        cdef double* sums = self.arena.doubles(self.size)
        with nogil:
            sum_columns(self.design, self.pool, self.sets.event_weight, False, sums)
        return to_array(sums, self.size)

    def moments(self):
        """Each risk set's sum of risk times x."""
        cdef Buffer room = Buffer(NULL, 0, NULL)
        cdef Moments moments
        cdef Py_ssize_t width = whole_groups(self.size)
        try:
            with nogil:
                sum_moments(self.sets, self.design, self.pool, &room, &moments)
            totals = to_array(moments.totals, self.n_times * width)
            return totals.reshape(self.n_times, width)[:, :self.size]
        finally:
            release(&room)

    def extremes(self, const double[::1] values):
        """The highest and the lowest of the rows' values in each risk set."""
        with nogil:
            self.sets.find_extremes(&values[0])
        return (self.by_time(self.sets.highest + self.sets.first_leaf),
                self.by_time(self.sets.lowest + self.sets.first_leaf))

    def spread(self, const double[::1] hazard, const double[::1] relief):
        with nogil:
            self.sets.spread(&hazard[0], &relief[0])

    def collect(self):
        """Each row's risk times the sum of what was spread over its times."""
        with nogil:
            self.sets.collect(0, self.n_rows, self.sets.move)
        return to_array(self.sets.move, self.n_rows)

    def derivatives(self, bint with_gram):
        """After `spread`: the gradient, followed if wanted by X' diag(expected events) X."""
        cdef Py_ssize_t count = self.size + with_gram * self.size * self.size
        cdef double* sums = self.arena.doubles(count)
        with nogil:
            sum_residuals(self.sets, self.design, self.pool, sums,
                          sums + self.size if with_gram else NULL)
        return to_array(sums, count)

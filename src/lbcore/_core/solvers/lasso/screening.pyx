"""For many columns: solve on a working set of them, until no other column would gain."""

import numpy as np

from libc.math cimport fabs

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, to_array
from lbcore._core.solvers.base cimport INVALID, MAX_ITER, RUNNING
from lbcore._core.solvers.lasso.penalised cimport Penalised
from lbcore._core.solvers.lasso.proximal cimport ProximalNewton
from lbcore._core.solvers.lasso.unpenalised cimport UnpenalisedFit

# Between the two sizes below, a matrix is formed if it costs fewer evaluations than this.
cdef double DEAREST_MATRIX = 100

cdef enum:
    SMALL_MATRIX = 512
    LARGEST_MATRIX = 2500
    LEAST_NEWCOMERS = 50


cdef class Screening(Penalised):
    """The GIL is held only while a working set is chosen and its columns are copied."""

    cdef ProximalNewton inner
    cdef unsigned char* is_working  # by column
    cdef Py_ssize_t[::1] places  # where the inner solver's parameters are among ours
    cdef object inner_dropped
    cdef object columns  # of each parameter

    def __init__(self, Regression objective, l1, **options):
        Penalised.__init__(self, objective, l1, **options)
        self.is_working = self.arena.flags(objective.design.n_columns)
        self.columns = np.array(<Py_ssize_t[:self.size]>objective.column)

    cdef int open(self, bint has_start) except -1 nogil:
        self.is_separated = False
        with gil:
            self.inner = None
            if self.has_unpenalised():
                _check_unpenalised(self)
        self.begin(has_start, False)
        return 0

    cdef int go_on(self) except -1 nogil:
        with gil:
            self.inner = None
        return Penalised.go_on(self)

    cdef int climb(self) except -1 nogil:
        cdef bint is_solved = False, is_new
        while self.status == RUNNING:
            is_new = self.inner is None or _has_outsider(self)
            if is_solved and not is_new:
                self.status = self.at_rest()
                break
            if is_new:
                with gil:
                    _choose_working_set(self, is_solved)
            _solve_inner(self, is_new)
            is_solved = True
        return 0


cdef bint _has_outsider(Screening self) noexcept nogil:
    """Whether a column outside the working set breaks the conditions for a maximum."""
    cdef Py_ssize_t j
    for j in range(self.size):
        if fabs(self.current.gradient[j]) > self.lasso[j] and (
                not self.is_working[self.objective.column[j]]):
            return True
    return False


cdef int _solve_inner(Screening self, bint is_new) except -1 nogil:
    cdef Py_ssize_t j
    cdef double value
    self.inner.tol = self.tol
    self.inner.max_iter = self.max_iter - self.n_iter
    if is_new:
        for j in range(self.inner.size):
            self.work[j] = self.current.params[self.places[j]]
        self.inner.run(self.work)
    else:
        self.inner.resume(self.strength)
    if self.inner.status == INVALID or self.inner.status == MAX_ITER:
        self.status = self.inner.status
    if self.inner.n_iter:
        _copy_inner(self)
        value = self.current.value
        if not self.evaluate(&self.current, False):
            self.status = INVALID
        self.current.value = value
        if self.callback is None:
            self.n_iter += self.inner.n_iter
    return 0


cdef void _copy_inner(Screening self) noexcept nogil:
    cdef Py_ssize_t j
    clear(self.size, self.current.params)
    for j in range(self.inner.size):
        self.current.params[self.places[j]] = self.inner.current.params[j]
    # The two sum in different orders, so a lower value is rounding.
    self.current.value = max(self.current.value, self.inner.current.value)


cdef _by_column(Screening self, const double* values):
    """The largest in size, among the parameters of each column."""
    largest = np.zeros(self.regression.design.n_columns)
    np.maximum.at(largest, self.columns, np.abs(to_array(values, self.size)))
    return largest


cdef int _check_unpenalised(Screening self) except -1:
    free = np.flatnonzero(_by_column(self, self.lasso) + _by_column(self, self.ridge) == 0)
    cdef const Py_ssize_t[::1] columns = free
    cdef UnpenalisedFit unpenalised = UnpenalisedFit(self.regression.on_columns(free))
    with nogil:
        return unpenalised.check(self, &columns[0])


cdef int _choose_working_set(Screening self, bint only_grows) except -1:
    """The columns in use, and a third as many of those that are closest to being of use."""
    cdef Py_ssize_t width = self.regression.design.n_columns
    working = np.asarray(<unsigned char[:width]>self.is_working).view(np.bool_)
    lasso = _by_column(self, self.lasso)
    kept = (_by_column(self, self.current.params) > 0) | (lasso == 0)
    n_new = max(np.count_nonzero(kept) // 3, LEAST_NEWCOMERS)
    if only_grows:
        kept |= working
        n_new = max(n_new, np.count_nonzero(working) // 2)
    others = np.flatnonzero(~kept)
    if 2 * (len(others) - n_new) > width:
        pull = _by_column(self, self.current.gradient)[others] / lasso[others]
        others = others[np.argpartition(pull, -n_new)[-n_new:]]
    kept[others] = True
    working[:] = kept
    return _set_inner(self, kept)


cdef int _set_inner(Screening self, is_kept) except -1:
    cdef Regression whole = self.regression
    self.inner = None  # its copy of the columns goes before the next is made
    cdef Regression part = whole if is_kept.all() else whole.on_columns(np.flatnonzero(is_kept))
    places = np.flatnonzero(is_kept[self.columns])
    self.places = places
    self.inner_dropped = self.is_dropped[places].view(np.uint8)
    cdef const unsigned char[::1] dropped = self.inner_dropped

    def on_step(iteration, _value, _params):
        if iteration:
            _copy_inner(self)
            self.n_iter += 1
            self.record()

    self.inner = ProximalNewton(
        part, self.l1[places], strength=self.strength,
        tol=self.tol, max_iter=0, callback=None if self.callback is None else on_step,
        forms_matrix=part.size <= SMALL_MATRIX or (
            part.size <= LARGEST_MATRIX and part.hessian_cost < DEAREST_MATRIX))
    self.inner.warm = True
    self.inner.given_dropped = &dropped[0]
    self.inner.is_separated = self.is_separated
    return 0

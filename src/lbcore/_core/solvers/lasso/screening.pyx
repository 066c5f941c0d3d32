"""For many parameters: solve on a working set of them, until no other would gain."""

import numpy as np

from libc.math cimport NAN, ceil, exp, fabs, isnan, log

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, copy, to_array
from lbcore._core.solvers.base cimport INVALID, MAX_ITER, RUNNING
from lbcore._core.solvers.lasso.history cimport History
from lbcore._core.solvers.lasso.penalised cimport penalty_term
from lbcore._core.solvers.lasso.unpenalised cimport UnpenalisedFit

# Between the two sizes below, a matrix is formed if it costs fewer evaluations than this.
cdef double DEAREST_MATRIX = 300
# The most that the penalty falls by from stage to stage; and the gain that a stage, and the last
# one, may leave, as shares of what the penalty takes from the objective.
cdef double STRIDE = 2
cdef double STAGE_TOL = 0.03
cdef double LAST_STAGE_TOL = 3e-4
# A working set is chosen for so many strides along a path, but for no greater fall in the
# penalty's logarithm than this.
cdef double HORIZON = 4
cdef double FARTHEST = 0.5

cdef enum:
    SMALL_MATRIX = 512
    LARGEST_MATRIX = 2500
    LEAST_NEWCOMERS = 50
    MOST_STAGES = 30
    STAGE_MAX_ITER = 30


cdef class Screening(Penalised):
    """The GIL is held only while a working set is chosen and its columns are copied."""

    def __init__(self, Regression objective, l1, **options):
        Penalised.__init__(self, objective, l1, **options)
        self.is_working = self.arena.flags(self.size)
        self.pulls, self.trends = self.arena.doubles(self.size), self.arena.doubles(self.size)
        self.columns = np.array(<Py_ssize_t[:self.size]>objective.column)

    @property
    def narrowed(self):
        # An ancillary parameter's information is known only to the objective that it was fitted on.
        return self if self.inner is None or self.objective.ancillary is not None else self.inner

    cdef int open(self, bint has_start) except -1 nogil:
        self.is_separated = self.is_descending = False
        self.solved_at = NAN
        with gil:
            self.inner, self.outside = None, OutsideSlopes(self.regression)
            if self.has_unpenalised():
                _check_unpenalised(self)
        self.begin(has_start, False)
        return 0

    cdef int resume(self, double strength) except -1 nogil:
        self.outside.expect_many()
        return Penalised.resume(self, strength)

    cdef int go_on(self) except -1 nogil:
        with gil:
            self.inner = None
        return Penalised.go_on(self)

    cdef double penalty(self, const double* params) noexcept nogil:
        """Parameters outside a working set are 0."""
        cdef Py_ssize_t k
        cdef double total = 0
        if self.inner is None:
            return Penalised.penalty(self, params)
        for k in range(self.inner.size):
            total += penalty_term(self, self.places[k], params[self.places[k]])
        return total

    cdef int climb(self) except -1 nogil:
        _descend(self)
        return _solve(self, self.tol, self.max_iter, True)


cdef int _descend(Screening self) except -1 nogil:
    """Approach the penalty from above, since far from the solution most columns seem to be of use.

    Each stage counts as one step. The last is at the penalty itself, and settles the working set
    before precise steps are spent on it.
    """
    cdef Py_ssize_t j, stage, n_iter
    cdef double value, tol, excess = 1, wanted = self.strength
    if 0 < self.solved_at - log(wanted) <= log(STRIDE):  # as along a path
        return 0
    for j in range(self.size):
        if self.current.params[j] == 0 and (
                fabs(self.current.gradient[j]) > excess * self.lasso[j] > 0):
            excess = fabs(self.current.gradient[j]) / self.lasso[j]
    cdef Py_ssize_t n_stages = <Py_ssize_t>min(ceil(log(excess) / log(STRIDE)), <double>MOST_STAGES)
    for stage in range(n_stages - 1 if n_stages > 1 else -1, -1, -1):
        if self.n_iter + 1 >= self.max_iter:
            break
        value, n_iter = self.current.value, self.n_iter
        copy(self.size, self.current.params, self.trial.params)
        self.set_strength(wanted * exp(log(excess) * stage / n_stages))
        self.is_descending = True
        tol = (STAGE_TOL if stage else LAST_STAGE_TOL) * self.penalty(self.current.params)
        _solve(self, max(tol / self.unit(), self.tol), n_iter + STAGE_MAX_ITER, stage == 0)
        self.is_descending, self.status, self.n_iter = False, RUNNING, n_iter
        self.set_strength(wanted)
        if not self.current.value >= value - self.noise():
            copy(self.size, self.trial.params, self.current.params)
            self.evaluate(&self.current, False)
            self.current.value = value
            with gil:
                self.inner = None
            break
        self.current.value = max(self.current.value, value)
        self.n_iter += 1
        self.record()
    return 0


cdef int _solve(Screening self, double tol, Py_ssize_t max_iter, bint is_thorough) except -1 nogil:
    """Unless it is thorough, one working set will do."""
    cdef Py_ssize_t attempt = 0
    cdef bint is_short = self.inner is None or _has_outsider(self, _forecast_slopes(self, 1))
    while self.status == RUNNING:
        if is_short:
            _forecast_slopes(self, HORIZON if attempt == 0 else 0)
            with gil:
                _renew_inner(self, _choose_working_set(self, attempt > 1))
        self.inner.tol, self.inner.max_iter = tol, max_iter - self.n_iter
        _solve_inner(self)
        is_short = is_thorough and _has_outsider(self, self.current.gradient)
        if self.status == RUNNING and not is_short:
            self.status = self.at_rest()
        attempt += 1
    _note_trends(self)
    return 0


cdef bint _has_outsider(Screening self, const double* slopes) noexcept nogil:
    """Whether a parameter outside the working set breaks the conditions for a maximum."""
    cdef Py_ssize_t j
    for j in range(self.size):
        if fabs(slopes[j]) > self.lasso[j] and not self.is_working[j]:
            return True
    return False


cdef void _note_trends(Screening self) noexcept nogil:
    cdef Py_ssize_t j
    cdef double pull, fall = self.solved_at - log(self.strength), per_strength = 1 / self.strength
    cdef double rate = 1 / fall if fall > 0 else 0
    if fall == 0:
        return
    for j in range(self.size):
        pull = self.current.gradient[j] * per_strength
        self.trends[j], self.pulls[j] = (pull - self.pulls[j]) * rate, pull
    self.solved_at = log(self.strength)


cdef const double* _forecast_slopes(Screening self, double n_strides) noexcept nogil:
    """Leave in `direction` the slopes to expect so many strides like this one after the last
    solution, in proportion to the penalty in force; for 0, the slopes as they are."""
    cdef Py_ssize_t j
    cdef double reach = min(n_strides * (self.solved_at - log(self.strength)), FARTHEST)
    if not n_strides or isnan(self.solved_at):
        copy(self.size, self.current.gradient, self.direction)
        return self.direction
    for j in range(self.size):
        self.direction[j] = self.strength * max(fabs(self.pulls[j]),
                                                fabs(self.pulls[j] + reach * self.trends[j]))
    return self.direction


cdef int _solve_inner(Screening self) except -1 nogil:
    cdef double value
    if self.inner.status != INVALID:
        self.inner.resume(self.strength)
    if self.inner.status == INVALID or self.inner.status == MAX_ITER:
        self.status = self.inner.status
    # Bounds on the slopes outside hold only for the penalty that they were made for.
    if self.status == INVALID or not self.inner.n_iter and self.outside.columns is None:
        return 0
    _copy_inner(self)
    if self.callback is None:
        self.n_iter += self.inner.n_iter
    value = self.current.value
    if self.inner.objective is self.objective:
        copy(self.size, self.inner.current.gradient, self.current.gradient)
    elif not (self.outside.bound(self.inner, &self.places[0], self.unit_lasso,
                                 self.current.gradient) or self.evaluate(&self.current, False)):
        self.status = INVALID
    self.current.value = value
    return 0


cdef void _copy_inner(Screening self) noexcept nogil:
    cdef Py_ssize_t j
    clear(self.size, self.current.params)
    for j in range(self.inner.size):
        self.current.params[self.places[j]] = self.inner.current.params[j]
    # The two sum in different orders, so a lower value is rounding.
    self.current.value = max(self.current.value, self.inner.current.value)


cdef int _check_unpenalised(Screening self) except -1:
    is_free = to_array(self.lasso, self.size) + to_array(self.ridge, self.size) == 0
    free = np.unique(self.columns[is_free])
    cdef const Py_ssize_t[::1] columns = free
    cdef UnpenalisedFit unpenalised = UnpenalisedFit(self.regression.on_columns(free))
    with nogil:
        return unpenalised.check(self, &columns[0])


cdef _choose_working_set(Screening self, bint only_grows):
    """The parameters in use, and a third as many of those that are closest to being of use."""
    working = np.asarray(<unsigned char[:self.size]>self.is_working).view(np.bool_)
    lasso = to_array(self.lasso, self.size)
    kept = (to_array(self.current.params, self.size) != 0) | (lasso == 0)
    n_new = max(np.count_nonzero(kept) // 3, LEAST_NEWCOMERS)
    if only_grows:
        kept |= working
        n_new = max(n_new, np.count_nonzero(working) // 2)
    others = np.flatnonzero(~kept)
    # Taking every column saves a copy, but with several predictors it is the matrix that costs.
    if len(others) - n_new > (self.size // 2 if self.regression.n_predictors == 1 else 0):
        pull = np.abs(to_array(self.direction, self.size)[others]) / lasso[others]
        others = others[np.argpartition(pull, -n_new)[-n_new:]]
    kept[others] = True
    working[:] = kept
    return np.flatnonzero(kept)


cdef Regression _restricted(Screening self, places):
    cdef Regression part = self.regression
    columns = np.unique(self.columns[places])
    if len(columns) < part.design.n_columns:
        part = part.on_columns(columns)
    if part.size > len(places):
        of_columns = np.flatnonzero(np.isin(self.columns, columns))
        part = part.on_parameters(of_columns.searchsorted(places))
    return part


cdef int _renew_inner(Screening self, places) except -1:
    """Leave a new solver where the last one was, with as much of the path behind it."""
    cdef History history = None if self.inner is None else self.inner.history
    strength = self.strength if self.inner is None else self.inner.strength
    old_places = None if self.inner is None else np.asarray(self.places)
    self.inner = None  # its copy of the columns goes before the next is made
    cdef Regression part = _restricted(self, places)
    self.places = places
    self.inner_dropped = self.is_dropped[places].view(np.uint8)
    cdef const unsigned char[::1] dropped = self.inner_dropped

    def on_step(iteration, _value, _params):
        if iteration:
            _copy_inner(self)
            self.n_iter += 1
            if not self.is_descending:
                self.record()

    self.inner = ProximalNewton(
        part, self.l1[places], strength=strength,
        tol=self.tol, max_iter=0, callback=None if self.callback is None else on_step,
        forms_matrix=part.size <= SMALL_MATRIX or (
            part.size <= LARGEST_MATRIX and part.hessian_cost < DEAREST_MATRIX))
    self.inner.given_dropped = &dropped[0]
    self.inner.is_separated = self.is_separated
    cdef const double[::1] start = to_array(self.current.params, self.size)[places]
    with nogil:
        self.inner.stand_at(&start[0])
    if history is not None:
        _inherit(self, history, old_places)
    return 0


cdef int _inherit(Screening self, History history, const Py_ssize_t[::1] places) except -1:
    cdef Py_ssize_t j, k
    with nogil:
        for k in range(history.count - 1, -1, -1):
            clear(self.size, self.work)
            for j in range(history.size):
                self.work[places[j]] = history.points[k].params[j]
            for j in range(self.inner.size):
                self.inner.trial.params[j] = self.work[self.places[j]]
            if self.inner.evaluate(&self.inner.trial, False):
                self.inner.history.add(&self.inner.trial, exp(history.places[k]))
    return 0

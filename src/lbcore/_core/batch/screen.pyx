"""The base model with one candidate column after another, each from the base fit."""

from libc.math cimport NAN, isnan, sqrt
from libc.string cimport memcpy, memset

from lbcore._core.batch.approach cimport set_border
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.objectives.base cimport Moves, has_edges
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.base cimport CONVERGED, INVALID
from lbcore._core.solvers.covariance cimport HC1

# If Newton's step moves no row by 1, a maximum exists. This leaves ample room for rounding.
NEGLIGIBLE_MOVE = 0.1
# With more of the rows absent, a problem shares neither units nor a Hessian with the base model.
cdef double MOST_ABSENT = 0.25
# A step on a borrowed Hessian must leave less than this share of the gain.
cdef double SLOWEST_PACE = 0.01

cdef enum:
    MOST_NEWTON_STEPS = 3


cdef class ScreenFitter(Fitter):
    """The solver's design is bordered, by a column with room after it to fill a group of rows.

    `base` is the base model's solver, once it has run. If candidates may lose rows, `refit` is
    another, for this thread alone. `base_values` gets the base model's objective on each
    candidate's rows; or, where the penalty involves the candidate, what `pinned` reaches with its
    coefficient held at 0.
    """

    def __init__(self, CandidateReader reader, Solver base, Solver refit, Solver pinned,
                 base_values, bint is_warm, *arguments):
        Fitter.__init__(self, *arguments)
        cdef Py_ssize_t size = self.solver.size
        self.design, self.reader, self.departures = self.objective.design, reader, Departures()
        self.column = <double*>self.arena.borrow(self.design.column)
        reader.centers = self.objective.centers
        self.base, self.refit, self.pinned, self.base_values = base, refit, pinned, base_values
        self.is_warm = is_warm and base.status == CONVERGED and base.objective.units.basis is None
        self.some_rows = <Py_ssize_t*>self.arena.doubles(0 if refit is None else reader.n_rows)
        self.base_params = self.arena.doubles(size)
        copy(size - 1, base.current.params, self.base_params)
        base.objective.units.to_caller(self.base_params)
        self.origin = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
        _write_base_fit(self, self.objective, self.origin.params)
        if self.is_warm and not (self.restarts or self.objective.is_wide
                                 or self.objective.is_quadratic):
            self.approach = Approach(self.objective, self.solver.tol)
            # HC1 counts the clusters, and would count those of the omitted rows.
            if refit is not None and type(self.objective) is Cox and (
                    self.covariance is None or self.covariance.kind != HC1):
                self.omission = Omission(self.objective, reader.n_table_rows)

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        """A chunk's problems ascend."""
        cdef Py_ssize_t i
        self.reader.last_problem = problems[count - 1]
        for i in range(count):
            self.reader.read(problems[i], self.departures)
            _fit(self, self.departures, True)
        return 0

    cdef int find_border(self, double* row) except -1 nogil:
        """Evaluate `origin` with the present column, and write the Hessian's last row there."""
        cdef Py_ssize_t last = self.solver.size - 1
        self.objective.evaluate(&self.origin, NULL)
        clear(last, self.guess)
        self.guess[last] = 1
        self.objective.hessian_free.multiply(self.origin.params, self.guess, row)
        row[last] += self.objective.penalty.ridge[last]
        return 0

    cdef int fit_alone(self, Departures candidate, bint in_turn) except -1 nogil:
        """By passes over all its rows. `in_turn` says that it is the last one that was read."""
        _fit(self, candidate, in_turn)
        return _return_to_all_rows(self)


cdef int _fit(ScreenFitter self, Departures candidate, bint in_turn) except -1 nogil:
    self.results.status[candidate.problem] = INVALID
    if candidate.is_refused:
        return 0
    self.objective.leave_basis()
    if self.approach is not None and self.hessian == NULL:
        _find_base_hessian(self)
    self.reader.write_column(candidate, in_turn, self.column)
    if not candidate.n_absent:
        return _fit_all_rows(self, candidate.problem)
    if self.approach is None or candidate.n_absent > MOST_ABSENT * self.reader.n_rows:
        _fit_complete_rows(self, candidate)
    elif self.omission is None or not _fits_by_omission(self, candidate):
        _fit_most_rows(self, candidate)
    if not isnan(candidate.base_value):
        self.base_values[candidate.problem] = candidate.base_value
        return 0
    if self.pinned is None:
        _refit_base(self, <Regression>self.refit.objective, candidate)
    return _record_base_value(self, candidate.problem, self.refit)


cdef int _return_to_all_rows(ScreenFitter self) except -1 nogil:
    if self.lacks_rows:
        self.lacks_rows = self.has_own_units = False
        self.take_rows(0, self.reader.rows, self.reader.n_rows)
    return 0


cdef void _write_base_fit(ScreenFitter self, Regression objective, double* params) noexcept nogil:
    """In the objective's present units, with 0 for any candidate."""
    copy(objective.size, self.base_params, params)
    objective.units.from_caller(params)


cdef int _find_base_hessian(ScreenFitter self) except -1 nogil:
    with gil:
        self.hessian = self.arena.doubles(self.solver.size * self.solver.size)
    clear(self.reader.n_table_rows, self.column)
    _take_up_border(self)
    return self.objective.evaluate(&self.origin, self.hessian)


cdef int _take_up_border(ScreenFitter self) except -1 nogil:
    self.design.hold_if_small()
    self.design.renew_border(self.objective.centers)
    self.objective.renew_columns()
    return _take_base_ancillary(self, self.objective)


cdef int _take_base_ancillary(ScreenFitter self, Regression objective) except -1 nogil:
    if objective.ancillary is None:
        return 0
    return objective.ancillary.move_to(self.base.objective.ancillary.value)


cdef int _fit_all_rows(ScreenFitter self, Py_ssize_t problem) except -1 nogil:
    _return_to_all_rows(self)
    if self.restarts:
        self.objective.restart()
    _take_up_border(self)
    if not self.is_warm:
        self.solve()
    elif self.approach is None:
        copy(self.solver.size, self.origin.params, self.guess)
        self.solve_from_guess(0)
    else:
        _approach(self, self.approach)
        self.solve_from_guess(self.approach.n_iter)
    self.record(problem)
    return _record_base_value(self, problem, self.base)


cdef int _record_base_value(ScreenFitter self, Py_ssize_t problem, Solver base) except -1 nogil:
    cdef Py_ssize_t j, count = 0
    if self.pinned is None:
        self.base_values[problem] = base.current.value
    elif self.solver.status != INVALID:
        for j in range(self.base.size):
            self.guess[count] = (self.origin.params[j] if base is self.base
                                 else self.solver.current.params[j])
            count += not self.base.dropped[j]
        self.pinned.run(self.guess)
        self.base_values[problem] = self.pinned.current.value
    return 0


cdef bint _fits_by_omission(ScreenFitter self, Departures candidate) except -1 nogil:
    """Say whether that has led to a point which is plainly the maximum."""
    _return_to_all_rows(self)
    self.reader.list_absent_rows(candidate, self.some_rows)
    self.omission.begin(self.some_rows, candidate.n_absent)
    _take_up_border(self)
    _approach(self, self.approach)
    cdef bint is_fitted = _finishes(self.solver, self.approach)
    if is_fitted:
        _record_with_base_maximum(self, candidate)
    self.omission.end()
    return is_fitted


cdef bint _finishes(Solver solver, Approach steps) except -1 nogil:
    """Take a few of Newton's steps for the solver, and say whether they have converged."""
    cdef Moves moves
    cdef Py_ssize_t n_steps
    solver.objective.default_start(&solver.trial)
    solver.null_value = solver.trial.value
    copy(solver.size, steps.current.params, solver.current.params)
    memcpy(solver.dropped, steps.dropped, solver.size)
    memset(solver.infinite, False, solver.size)
    for n_steps in range(MOST_NEWTON_STEPS):
        if not solver.evaluate(&solver.current, True):
            return False
        solver.objective.factor(solver.hessian, solver.dropped, False)
        if not solver.hessian.finite or solver.hessian.n_weak or solver.hessian.n_small:
            return False
        if solver.propose(solver.hessian) <= solver.threshold():
            solver.status, solver.n_iter = CONVERGED, steps.n_iter + n_steps
            solver.objective.moves(solver.direction, &moves)
            return moves.largest < NEGLIGIBLE_MOVE
        add_multiple(solver.size, 1, solver.direction, solver.current.params)
    return False


cdef int _fit_most_rows(ScreenFitter self, Departures candidate) except -1 nogil:
    """As `_fit_all_rows` does, in the same units, but without the candidate's absent rows."""
    if self.has_own_units:
        _return_to_all_rows(self)
    self.design.select(0, self.some_rows, self.reader.list_complete_rows(candidate, self.some_rows))
    self.lacks_rows = True
    self.objective.bind_rows()
    _take_up_border(self)
    _approach(self, self.approach)
    self.solve_from_guess(self.approach.n_iter)
    return _record_with_base_maximum(self, candidate)


cdef int _record_with_base_maximum(ScreenFitter self, Departures candidate) except -1 nogil:
    cdef Py_ssize_t size = self.solver.size
    if self.solver.wants_hessian:  # which is closer than the base fit's, until it is recorded
        copy(size * size, self.solver.hessian.matrix(), self.approach.hessian.matrix())
    self.null.is_known = False
    self.record(candidate.problem)
    self.null.is_known = False
    if (isnan(candidate.base_value) and self.solver.status == CONVERGED
            and self.objective.units.basis is None and not has_edges(self.objective)):
        candidate.base_value = _base_maximum(self, self.approach)
    return 0


cdef double _base_maximum(ScreenFitter self, Approach steps) except? -1 nogil:
    """Step from `origin` on the Hessian in `steps`, with the candidate's coefficient held at 0.

    The gain left is known to within the square root of the pace. NaN says that this is too slow.
    """
    cdef Py_ssize_t last = steps.size - 1
    memcpy(steps.dropped, self.base.dropped, last)
    steps.dropped[last] = True
    self.objective.factor(steps.hessian, steps.dropped, False)
    if not steps.hessian.finite or steps.hessian.n_weak:
        return NAN
    _stand_at_origin(self, steps)
    cdef double last_gain, gain = steps.propose(steps.hessian)
    while True:
        add_multiple(last, 1, steps.direction, steps.current.params)
        if self.objective.ancillary is not None:
            self.objective.ancillary.improve(steps.current.params, steps.threshold(), steps.noise())
        if not steps.evaluate(&steps.current, False):
            return NAN
        last_gain, gain = gain, steps.propose(steps.hessian)
        if not gain < SLOWEST_PACE * last_gain:
            return NAN
        if gain * sqrt(gain / last_gain) <= steps.threshold():
            return steps.current.value + gain


cdef int _fit_complete_rows(ScreenFitter self, Departures candidate) except -1 nogil:
    """As a new problem, in units of its own."""
    cdef Py_ssize_t count = self.reader.list_complete_rows(candidate, self.some_rows)
    self.take_rows(0, self.some_rows, count)
    if self.is_warm:
        _take_base_ancillary(self, self.objective)
        _write_base_fit(self, self.objective, self.guess)
        self.solve_from_guess(0)
    else:
        self.solve()
    self.lacks_rows = self.has_own_units = True
    return self.record(candidate.problem)


cdef int _refit_base(ScreenFitter self, Regression objective, Departures candidate) except -1 nogil:
    cdef Py_ssize_t count = self.reader.list_complete_rows(candidate, self.some_rows)
    objective.design.select(0, self.some_rows, count)
    objective.restart()
    self.refit.warm = self.is_warm
    if self.is_warm:
        _take_base_ancillary(self, objective)
        _write_base_fit(self, objective, self.guess)
    return self.refit.run(self.guess if self.is_warm else NULL)


cdef void _stand_at_origin(ScreenFitter self, Approach steps) noexcept nogil:
    copy(steps.size, self.origin.params, steps.current.params)
    copy(steps.size, self.origin.gradient, steps.current.gradient)
    steps.current.value = self.origin.value


cdef int _approach(ScreenFitter self, Approach steps) except -1 nogil:
    """Step from the base fit, whose Hessian lacks only the candidate's row, to a `guess`."""
    cdef Py_ssize_t last = steps.size - 1
    cdef double* matrix = steps.hessian.matrix()
    self.find_border(steps.work)
    _stand_at_origin(self, steps)
    clear(steps.size * steps.size, matrix)
    add_multiple(steps.size * steps.size, self.objective.n_obs / self.reader.n_copies,
                 self.hessian, matrix)
    set_border(last, steps.work, steps.work[last], matrix)
    steps.dropped[last] = False
    cdef bint goes_on = steps.begin_bordered(self.base.dropped)
    while goes_on:
        steps.evaluate(&steps.trial, False)
        goes_on = steps.advance()
    copy(steps.size, steps.current.params, self.guess)
    return 0

"""The base model with one candidate column after another, each from the base fit."""

from libc.math cimport isnan

from lbcore._core.batch.approach cimport set_border
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.base cimport CONVERGED, INVALID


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

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        """A chunk's problems ascend."""
        cdef Py_ssize_t i
        self.reader.last_problem = problems[count - 1]
        for i in range(count):
            self.reader.read(problems[i], self.departures)
            self.fit_alone(self.departures, True)
        return 0

    cdef int fit_alone(self, Departures candidate, bint in_turn) except -1 nogil:
        """By passes over all its rows. `in_turn` says that it is the last one that was read."""
        self.results.status[candidate.problem] = INVALID
        if candidate.is_refused:
            return 0
        self.objective.leave_basis()
        if self.approach is not None and self.hessian == NULL:
            _find_base_hessian(self)
        self.reader.write_column(candidate, in_turn, self.column)
        if candidate.n_absent:
            return _fit_complete_rows(self, candidate)
        return _fit_all_rows(self, candidate.problem)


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
        copy(self.solver.size, self.approach.current.params, self.guess)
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


cdef int _fit_complete_rows(ScreenFitter self, Departures candidate) except -1 nogil:
    """Fit both models without the candidate's absent rows."""
    cdef Py_ssize_t count = self.reader.list_complete_rows(candidate, self.some_rows)
    self.take_rows(0, self.some_rows, count)
    if self.is_warm:
        _take_base_ancillary(self, self.objective)
        _write_base_fit(self, self.objective, self.guess)
        self.solve_from_guess(0)
    else:
        self.solve()
    self.record(candidate.problem)
    if isnan(candidate.base_value):
        if self.pinned is None:
            _refit_base(self, <Regression>self.refit.objective, count)
        _record_base_value(self, candidate.problem, self.refit)
    else:
        self.base_values[candidate.problem] = candidate.base_value
    return self.take_rows(0, self.reader.rows, self.reader.n_rows)


cdef int _refit_base(ScreenFitter self, Regression objective, Py_ssize_t count) except -1 nogil:
    objective.design.select(0, self.some_rows, count)
    objective.restart()
    self.refit.warm = self.is_warm
    if self.is_warm:
        _take_base_ancillary(self, objective)
        _write_base_fit(self, objective, self.guess)
    return self.refit.run(self.guess if self.is_warm else NULL)


cdef int _approach(ScreenFitter self, Approach steps) except -1 nogil:
    """Step from the base fit, whose Hessian lacks only the candidate's row."""
    cdef Py_ssize_t last = steps.size - 1
    copy(steps.size, self.origin.params, steps.current.params)
    self.objective.evaluate(&steps.current, NULL)
    clear(last, self.guess)
    self.guess[last] = 1
    self.objective.hessian_free.multiply(steps.current.params, self.guess, steps.work)
    copy(steps.size * steps.size, self.hessian, steps.hessian.matrix())
    set_border(last, steps.work, steps.work[last] + self.objective.penalty.ridge[last],
               steps.hessian.matrix())
    cdef bint goes_on = steps.begin_bordered(self.base.dropped)
    while goes_on:
        steps.evaluate(&steps.trial, False)
        goes_on = steps.advance()
    return 0

"""A GLM's screen, in which each candidate takes the quickest route that is exact enough.

A sparse one is fitted by its carriers. Others wait until they fill the lanes of the series, unless
one step solves the model. What these cannot show to be a maximum is fitted alone.
"""

from libc.math cimport fabs, isnan, log
from libc.string cimport memcpy, memset

from lbcore._core.batch.batched_fits cimport ARRIVED, BatchedFits, Candidate
from lbcore._core.batch.carrier_fit cimport (
    CLOSE, EXACT, FAILED, CarrierFit, Outcome, is_well_conditioned)
from lbcore._core.batch.departures cimport Departures
from lbcore._core.batch.moments cimport Moments
from lbcore._core.batch.screen cimport NEGLIGIBLE_MOVE, ScreenFitter
from lbcore._core.batch.series cimport Series
from lbcore._core.kernels.series cimport BATCH_SIZE
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.parts cimport Residuals, Solution
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.base cimport CONVERGED, SEPARATED, Solver
from lbcore._core.solvers.covariance cimport EXPECTED, MODEL

# Beside the series, carriers are evaluated exactly only if they are so few of the rows.
cdef double RARE_SHARE = 0.05

cdef enum:
    PEARSON = 1  # its place among a GLM's statistics

BEST_TOGETHER = BATCH_SIZE


cdef class GLMScreenFitter(ScreenFitter):
    """`null_moments` are the null model's, for candidates that lose rows."""

    cdef Moments moments
    cdef CarrierFit carrier_fit, null_fit
    cdef BatchedFits waiting
    # Whether recording a result reads the columns; and whether all that it sums over rows can be
    # found by subtracting the absent ones.
    cdef bint reads_columns, is_additive
    cdef double constant  # of all the rows, if it is additive

    def __init__(self, Moments moments, Moments null_moments, Series series, *arguments):
        ScreenFitter.__init__(self, *arguments)
        self.moments, self.reader.lists_carriers = moments, True
        self.carrier_fit = CarrierFit(moments, self.objective.pool)
        if null_moments is not None:
            self.null_fit = CarrierFit(null_moments, self.objective.pool)
        if series is not None:
            self.waiting = BatchedFits(self.objective, series, moments, self.reader,
                                       self.solver.tol)
        cdef bint sums_scores = self.covariance is not None and self.covariance.kind != MODEL and (
            self.covariance.kind != EXPECTED or self.objective.scores.has_expected)
        self.reads_columns = sums_scores or (self.objective.statistics is not None
                                             and not self.objective.is_quadratic)
        self.is_additive = not sums_scores and (self.objective.is_quadratic or not (
            self.objective.dispersion is not None or (<GLM>self.objective).is_exact))
        if self.is_additive and null_moments is not None:
            self.constant = _constant(<GLM>self.objective)

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        cdef void* lane
        self.reader.last_problem = problems[count - 1]
        for i in range(count):
            self.objective.pool.poll()
            if self.waiting is None:
                _route(self, problems[i], self.departures, None)
                continue
            lane = self.waiting.candidates[self.waiting.count]
            _route(self, problems[i], (<Candidate>lane).departures, <Candidate>lane)
            if self.waiting.count == BATCH_SIZE or self.waiting.count and i == count - 1:
                _fit_waiting(self)
        return 0


cdef int _route(GLMScreenFitter self, Py_ssize_t problem, Departures candidate,
                Candidate lane) except -1 nogil:
    """Fit a candidate, or leave it waiting in the `lane` that holds its departures."""
    cdef Outcome outcome = FAILED
    self.reader.read(problem, candidate)
    if candidate.is_refused:
        return 0
    if candidate.is_sparse and not candidate.n_carriers and self.objective.centers:
        self.results.aliased[problem, self.solver.size - 1] = True
        return 0
    if not _approaches_base_value(self, candidate, lane):
        return self.fit_alone(candidate, True)
    if candidate.is_sparse:
        candidate.escape = self.moments.rows.escape(candidate)
        outcome = self.carrier_fit.run(
            candidate, True, candidate.n_carriers <= RARE_SHARE * self.reader.n_rows)
    elif self.objective.is_quadratic:
        outcome = _solve_dense(self, candidate)
    if outcome == EXACT and not isnan(candidate.base_value) and _records(
            self, candidate, &self.carrier_fit.point, self.carrier_fit.hessian.matrix(),
            self.carrier_fit.n_iter):
        return 0
    if lane is None:
        return self.fit_alone(candidate, True)
    if outcome == FAILED:
        candidate.is_sparse, candidate.n_carriers, candidate.escape = False, 0, 0
    copy(lane.size, self.carrier_fit.point.params, lane.start)
    self.waiting.count += 1
    return 0


cdef Outcome _solve_dense(GLMScreenFitter self, Departures candidate) except? FAILED nogil:
    """The column is 0 in its absent rows, so that its sums may run over all."""
    self.reader.write_column(candidate, True, self.column)
    _take_units(self, candidate)
    self.find_border(self.solver.work)
    return self.carrier_fit.run_dense(candidate, self.origin.gradient[self.solver.size - 1],
                                      self.solver.work)


cdef int _take_units(GLMScreenFitter self, Departures candidate) except -1 nogil:
    self.objective.leave_basis()
    self.design.hold_if_small()
    self.design.set_border_units(candidate.scale, candidate.shift)
    return self.objective.renew_columns()


cdef bint _approaches_base_value(GLMScreenFitter self, Departures candidate,
                                 Candidate lane) except -1 nogil:
    """Find the base model's maximum on the candidate's rows, or a start for the series."""
    if not candidate.n_absent:
        candidate.base_value = self.base.current.value
        return True
    if self.null_fit is not None and self.null_fit.run(candidate, False, False) == EXACT:
        candidate.null_value = self.null_fit.point.value
    cdef Outcome outcome = self.carrier_fit.run(candidate, False, True)
    if outcome == EXACT:
        candidate.base_value = self.carrier_fit.point.value
    elif outcome == CLOSE and lane is not None:
        copy(lane.size, self.carrier_fit.point.params, lane.base_start)
    return outcome != FAILED


cdef int _fit_waiting(GLMScreenFitter self) except -1 nogil:
    cdef Py_ssize_t k
    self.objective.leave_basis()
    self.waiting.run()
    for k in range(self.waiting.count):
        _record_or_fit(self, <Candidate>self.waiting.candidates[k])
    self.waiting.count = 0
    return 0


cdef inline int _record_or_fit(GLMScreenFitter self, Candidate lane) except -1 nogil:
    if lane.stage == ARRIVED and _records(self, lane.departures, &lane.current,
                                          lane.hessian.matrix(), lane.n_iter):
        return 0
    return self.fit_alone(lane.departures, False)


cdef bint _records(GLMScreenFitter self, Departures candidate, Point* point, const double* hessian,
                   Py_ssize_t n_iter) except -1 nogil:
    """Record a point as the candidate's result, if it is certainly that."""
    _take_units(self, candidate)
    if not _adopts(self, self.solver, candidate, point, hessian):
        return False
    self.solver.n_iter, self.solver.null_value = n_iter, self.base.null_value
    self.base_values[candidate.problem] = candidate.base_value
    if self.reads_columns:
        self.reader.write_column(candidate, False, self.column)
    if not candidate.n_absent:
        self.record(candidate.problem)
    elif self.is_additive and not isnan(candidate.null_value):
        _record_less_absent(self, candidate, <GLM>self.refit.objective)
    else:
        _record_on_own_rows(self, candidate)
    return True


cdef bint _adopts(GLMScreenFitter self, Solver solver, Departures candidate, Point* point,
                  const double* hessian) except -1 nogil:
    """Put the point in the solver, and say whether it has a status there."""
    cdef Py_ssize_t size = solver.size, last = size - 1
    copy(size, point.params, solver.current.params)
    copy(size, point.gradient, solver.current.gradient)
    copy(size * size, hessian, solver.hessian.matrix())
    solver.current.value = point.value
    memcpy(solver.dropped, self.base.dropped, last)
    solver.dropped[last] = False
    self.objective.factor(solver.hessian, solver.dropped, False)
    if not (is_well_conditioned(solver.hessian, self.moments)
            and solver.propose(solver.hessian) <= solver.threshold()):
        return False
    cdef double move = self.moments.longest_move(solver.direction)
    memset(solver.infinite, 0, size)
    if candidate.escape:
        # The intercept cancels the usual value, and so runs off too unless that is 0.
        solver.infinite[0] = candidate.shift != 0
        solver.infinite[last], solver.status = True, SEPARATED
    else:
        move += fabs(solver.direction[last]) * candidate.largest
        solver.status = CONVERGED
    return move * self.objective.self_concordance < NEGLIGIBLE_MOVE


cdef int _record_on_own_rows(GLMScreenFitter self, Departures candidate) except -1 nogil:
    """The objective turns to the candidate's rows and back, and keeps its units."""
    cdef bint knew_null = self.null.is_known
    cdef double constant = self.null.constant, value = self.null.value, loglik = self.null.loglik
    self.design.select(0, self.some_rows, self.reader.list_complete_rows(candidate, self.some_rows))
    self.objective.bind_rows()
    self.null.is_known, self.solver.null_value = False, candidate.null_value
    self.record(candidate.problem)
    self.null.is_known = knew_null
    self.null.constant, self.null.value, self.null.loglik = constant, value, loglik
    self.design.select(0, self.reader.rows, self.reader.n_rows)
    return self.objective.bind_rows()


cdef int _record_less_absent(GLMScreenFitter self, Departures candidate,
                             GLM absent) except -1 nogil:
    """Record as if on all the rows, and take away what the absent ones add to the sums."""
    cdef Py_ssize_t problem = candidate.problem
    self.reader.list_absent_rows(candidate, self.some_rows)
    absent.design.select(0, self.some_rows, candidate.n_absent)
    absent.bind_rows()
    cdef double constant = self.constant - _constant(absent)
    cdef double value = self.solver.current.value + self.solver.penalty(self.solver.current.params)
    self.record(problem)
    self.results.n_obs[problem] -= absent.n_obs
    cdef Py_ssize_t n_obs = self.results.n_obs[problem]
    self.results.loglik[problem] = constant + _profile(absent, value, n_obs)
    self.results.null_loglik[problem] = constant + _profile(absent, candidate.null_value, n_obs)
    if self.objective.statistics is not None:
        _record_misfit(self, candidate, absent, value)
    return 0


cdef double _profile(GLM model, double value, Py_ssize_t n_obs) noexcept nogil:
    """The log-likelihood but for a term from each row. Only a Gaussian model has a dispersion."""
    return value if model.dispersion is None else -0.5 * n_obs * log(max(-value, 0.0) / n_obs)


cdef double _constant(GLM model) except? -1 nogil:
    """The sum of those terms, which is the log-likelihood where `_profile` is 0."""
    return model.constant() if model.dispersion is None else model.dispersion.loglik(-model.n_obs)


cdef int _record_misfit(GLMScreenFitter self, Departures candidate, GLM absent,
                        double value) except -1 nogil:
    """With their saturated value added to both models', the absent rows add no deviance."""
    cdef Residuals own = Residuals(0, 0, 0)
    cdef const double* params = self.solver.current.params
    cdef double* out = &self.results.statistics[candidate.problem, 0]
    if not absent.is_quadratic:  # whose statistics all come from the values
        copy(absent.size, params, self.guess)
        self.guess[absent.size] = 0
        self.objective.units.to_caller(self.guess)
        absent.units.from_caller(self.guess)
        absent.row_sums.residuals(self.guess, &own)
    self.objective.statistics.write(
        Solution(params, value + own.saturated, candidate.null_value + own.saturated),
        self.statistics)
    self.statistics[PEARSON] -= own.pearson
    copy(self.results.statistics.shape[1], self.statistics, out)
    return 0

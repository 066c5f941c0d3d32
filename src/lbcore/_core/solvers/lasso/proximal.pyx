"""Proximal Newton steps, with the bound's own step as the guarantee."""

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from lbcore._core.kernels.products cimport dot
from lbcore._core.objectives.base cimport is_tall, row_loss
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.base cimport INVALID, MAX_ITER, RUNNING, Status
from lbcore._core.solvers.lasso.products cimport ProductQuadratic
from lbcore._core.solvers.separation cimport is_at_rest

# The cost of a Hessian, in evaluations, up to which every step has its own.
cdef double ALWAYS_WORTH = 1.5
# The share of the slope's promise that a step must keep.
cdef double SUFFICIENT = 1e-4
# A step that leaves more than this share of the gain shows a poor matrix, and counts this much.
cdef double SLOW = 0.1
cdef double SLOW_DEBT = 2
# A matrix ages along a path even while the forecasts hit.
cdef double FORECAST_DEBT = 0.2
# The curvature at which an infinite parameter slows down, before its own is only rounding.
cdef double SATURATED = 1e-11
cdef double PILOT_TOL_PER_PARAMETER = 0.03

cdef enum:
    # With so few rows for each predictor, the subproblem costs more than its Hessian.
    FEW_ROWS = 32
    PILOT_MAX_ITER = 30
    STALE_TRIES = 2
    FRESH_TRIES = 10
    LAST_TRIES = 60


cdef class ProximalNewton(Penalised):
    """Each step maximises a quadratic less the penalties, over every parameter.

    The quadratic's matrix is corrected by secants from step to step and along a path, and is
    replaced by the Hessian once the steps taken with it have cost as much as that would.
    """

    def __init__(self, Regression objective, l1, *, bint forms_matrix=True, **options):
        Penalised.__init__(self, objective, l1, **options)
        if forms_matrix:
            self.model = self.gram = GramQuadratic(self.size)
        else:
            self.model = ProductQuadratic(self.size)
        self.history = History(self.size)

    cdef int open(self, bint has_start) except -1 nogil:
        cdef bint tall = (self.gram is not None and not has_start and self.max_iter > 0
                          and is_tall(self.objective))
        self.history.count = 0
        _check_unpenalised(self)
        cdef bint stays = self.begin(has_start, self.gram is not None and not tall)
        if self.status == INVALID or tall and not self.is_separated and _leap_to_pilot(self):
            return 0
        return _adopt_hessian(self) if stays and not tall else _refresh(self)

    cdef int resume(self, double strength) except -1 nogil:
        if strength != self.strength:
            self.history.add(&self.current, self.strength)
        self.may_forecast = strength != self.strength
        return Penalised.resume(self, strength)

    cdef int go_on(self) except -1 nogil:
        self.fresh, self.history.count = False, 0
        return Penalised.go_on(self)

    cdef int climb(self) except -1 nogil:
        cdef double gain, last_gain = INFINITY, value = self.current.value
        cdef bint settling = False
        # With a slope that plainly shows gain, a subproblem about this point would be wasted.
        if (self.may_forecast and self.n_iter < self.max_iter and _has_slope_left(self)
                and _leap_to_forecast(self)):
            last_gain = self.current.value - value
        while self.status == RUNNING:
            gain = self.model.maximise(self, &self.current)
            if not gain >= -self.noise():
                gain = INFINITY  # rounding has swamped the matrix, and the bound will take over
            if gain <= self.threshold() and not _hides_gain(self, gain):
                if not self.fresh and (gain > SLOW * last_gain or _has_slope_left(self)):
                    _refresh(self)
                elif settling or not _settle_zeros(self):
                    self.status = self.at_rest()
                else:
                    settling, last_gain = True, INFINITY
            elif self.n_iter >= self.max_iter:
                self.status = MAX_ITER
            else:
                if gain > SLOW * last_gain:
                    self.debt += SLOW_DEBT
                if not (_leap_to_forecast(self) or _step(self)):
                    self.status = _stuck(self, gain)
                last_gain = gain
        return 0


cdef bint _has_slope_left(ProximalNewton self) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(0 if self.is_separated else self.size):
        if self.is_telling(self.net_slope(j, self.current.params[j], self.current.gradient[j])):
            return True
    return False


cdef bint _hides_gain(ProximalNewton self, double gain) except -1 nogil:
    """Whether the curvature of a row with an enormous entry, yet to saturate, may be hiding it."""
    cdef Py_ssize_t j
    if not (self.fresh and _has_slope_left(self)):
        return False
    for j in range(self.size):
        self.direction[j] = self.model.target[j] - self.current.params[j]
    return not is_at_rest(self, gain)


cdef Status _stuck(ProximalNewton self, double gain) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size if self.gram is not None else 0):
        if not isfinite(self.gram.matrix[j * self.size + j]):
            return INVALID
    return self.at_rest() if gain <= self.noise() else MAX_ITER


cdef int _check_unpenalised(ProximalNewton self) except -1 nogil:
    if self.given_dropped != NULL:
        memcpy(self.dropped, self.given_dropped, self.size)
        return 0
    self.is_separated = False
    if not self.has_unpenalised():
        return 0
    if self.unpenalised is None:
        with gil:
            self.unpenalised = UnpenalisedFit(self.regression)
    return self.unpenalised.check(self, NULL)


cdef int _adopt_hessian(ProximalNewton self) except -1 nogil:
    cdef Py_ssize_t j
    cdef double* matrix
    if self.gram is not None:
        matrix = self.hessian.matrix()
        self.gram.adopt(matrix)
        for j in range(self.size if self.is_separated else 0):
            if self.is_free(j):
                matrix[j * self.size + j] += SATURATED * row_loss(self.objective)
    self.fresh = True
    self.debt = 0
    return 0


cdef int _refresh(ProximalNewton self) except -1 nogil:
    if self.gram is not None:
        self.evaluate_hessian()
    return _adopt_hessian(self)


cdef bint _wants_hessian(ProximalNewton self) noexcept nogil:
    """Whether to form it at the next point. Under separation curvature fades at every step."""
    cdef double n_rows = self.regression.design.n_rows
    return self.gram is not None and (
        self.is_separated or n_rows <= FEW_ROWS * self.regression.n_predictors
        or self.objective.hessian_cost <= max(ALWAYS_WORTH, self.debt))


cdef bint _leap_to_pilot(ProximalNewton self) except -1 nogil:
    """Move to a subsample's solution, and borrow its Hessian."""
    with gil:
        return _try_pilot(self, ProximalNewton(
            self.objective.subsampling.draw(), self.l1, strength=self.strength,
            tol=PILOT_TOL_PER_PARAMETER * self.size, max_iter=PILOT_MAX_ITER))


cdef bint _try_pilot(ProximalNewton self, ProximalNewton pilot) except -1:
    pilot.given_dropped = self.dropped
    with nogil:
        pilot.run(NULL)
        copy(self.size, pilot.current.params, self.trial.params)
        if not (self.evaluate(&self.trial, False) and self.trial.value > self.current.value):
            return False
        self.accept()
        self.fresh = False
        self.debt = 0
        pilot.objective.evaluate_concave(&pilot.current, self.hessian.matrix())
        # A rare column that the subsample misses has no curvature there.
        return self.gram.adopt(self.hessian.matrix())


cdef bint _leap_to_forecast(ProximalNewton self) except -1 nogil:
    """Failing that, leave the model's target as it was."""
    cdef bint refresh = _wants_hessian(self)
    if not self.may_forecast:
        return False
    self.may_forecast = False
    if not self.history.extrapolate(self.strength):
        return False
    self.model.maximise(self, &self.history.forecast)
    if _search(self, 1, refresh):
        _advance(self, refresh, FORECAST_DEBT)
        return True
    _refresh(self)
    self.model.maximise(self, &self.current)
    return False


cdef bint _step(ProximalNewton self) except -1 nogil:
    """Take a step that gains, if there is one: by the model, the Hessian or the bound."""
    cdef bint refresh = _wants_hessian(self)
    cdef int tries = FRESH_TRIES if self.fresh else STALE_TRIES
    cdef bint found = _search(self, LAST_TRIES if self.gram is None else tries, refresh)
    if not found and not self.fresh:
        _refresh(self)
        self.model.maximise(self, &self.current)
        found = _search(self, FRESH_TRIES, refresh)
    if not found and self.gram is not None:
        self.objective.data_bound(self.hessian.matrix())
        self.gram.adopt(self.hessian.matrix())
        self.model.maximise(self, &self.current)
        refresh = True
        found = _search(self, LAST_TRIES, refresh)
        if not found:
            _refresh(self)
    if found:
        _advance(self, refresh, 1)
    return found


cdef bint _settle_zeros(ProximalNewton self) except -1 nogil:
    """With nothing left to gain, take the step all the same if it brings a parameter to zero."""
    cdef Py_ssize_t j
    for j in range(self.size if self.n_iter < self.max_iter else 0):
        if self.model.target[j] == 0 and self.current.params[j] != 0 and self.lasso[j] > 0:
            if not _search(self, 1, False):
                return False
            _advance(self, False, 0)
            return True
    return False


cdef int _advance(ProximalNewton self, bint has_hessian, double debt) except -1 nogil:
    self.accept()
    if has_hessian or self.gram is None:
        return _adopt_hessian(self)
    self.gram.learn(&self.trial, &self.current)
    self.fresh = False
    self.debt += debt
    return 0


cdef bint _search(ProximalNewton self, int tries, bint with_hessian) except -1 nogil:
    """Shorten the step to the model's target until the penalised value gains enough."""
    cdef Py_ssize_t _, size = self.size
    cdef double cost, promised, gained, shrink
    cdef bint is_finite
    copy(size, self.model.target, self.trial.params)
    _aim_at_trial(self)
    _shorten(self, self.safe_length())
    for _ in range(tries):
        cost = self.penalty_change(self.current.params, self.trial.params)
        promised = dot(size, self.current.gradient, self.direction) - cost
        if not 0 < promised < INFINITY:
            return False
        is_finite = self.evaluate(&self.trial, with_hessian)
        gained = self.trial.value - self.current.value
        if fabs(gained) <= self.noise():
            # The values are rounding, but the slopes at the two ends still measure the gain.
            gained = (promised + dot(size, self.trial.gradient, self.direction) - cost) / 2
        if is_finite and gained >= SUFFICIENT * promised:
            self.trial.value = max(self.trial.value, self.current.value)
            return True
        shrink = min(max(promised / (2 * (promised - gained)), 0.1), 0.5) if is_finite else 0.1
        _shorten(self, shrink)
        self.debt += SLOW_DEBT
    return False


cdef void _aim_at_trial(ProximalNewton self) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        self.direction[j] = self.trial.params[j] - self.current.params[j]


cdef void _shorten(ProximalNewton self, double share) noexcept nogil:
    """A whole step is left as it is, with its exact zeros."""
    cdef Py_ssize_t j
    for j in range(self.size if share < 1 else 0):
        self.trial.params[j] = self.current.params[j] + share * self.direction[j]
    _aim_at_trial(self)

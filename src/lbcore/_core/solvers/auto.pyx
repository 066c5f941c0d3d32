"""The default method: bold steps, with the bound's own step as the guarantee."""

from libc.math cimport INFINITY, fabs, isfinite, isnan, log, sqrt
from libc.string cimport memchr, memcmp

from lbcore._core.runtime.memory cimport copy
from lbcore._core.objectives.base cimport Objective, Point
from lbcore._core.solvers.aliases cimport has_slope_left, restore_columns
from lbcore._core.solvers.base cimport CONVERGED, INVALID, MAX_ITER, RUNNING, Status
from lbcore._core.solvers.conjugate cimport newton_by_conjugate_gradients
from lbcore._core.solvers.precision cimport evaluate_in_float32, float32_error
from lbcore._core.solvers.search cimport search, search_bound

# Costs of the Hessian, in evaluations: worth it at every step; worth it at the first; and
# cheaper than finding Newton's direction by conjugate gradients.
cdef double ALWAYS_WORTH = 0.8
cdef double WORTH_AT_FIRST = 3
cdef double WORTH_AT_LAST = 40
cdef double ABSURD_GAIN = 1000
# A forecast from the pace of the last step may be out by this factor, and is trusted for a fall
# in the gain by at most that one.
cdef double FORECAST_MARGIN = 2
cdef double FARTHEST_FORECAST = 2000
# A Hessian outlasts a step that moves no row by more than the default `tol` would leave it.
cdef double NEGLIGIBLE_MOVE = 2e-5
# It takes so many rows for a subsample's pivots to agree with the whole's.
cdef double ROWS_TO_AGREE = 30000
# Single precision may change a variance by this share, as that move may; but not for a `tol` that
# asks for more digits.
cdef double ALLOWED_ERROR = 2e-5
cdef double LEAST_FLOAT32_TOL = 1e-12

cdef enum:
    BOLD_TRIES = 6
    BOUND_TRIES = 40


cdef class Auto(Solver):
    """Quasi-Newton steps on the cheapest preconditioner that keeps up the pace.

    The preconditioner is a subsample's Hessian, an approximate one or the Hessian itself, improved
    by secant pairs, and is replaced by the Hessian whenever that promises to save work.
    """

    def __init__(self, Objective objective, **options):
        Solver.__init__(self, objective, **options)
        self.secants = Secants(self.size)
        self.separation = SeparationTest(self.size)
        self.anchor = self.arena.doubles(self.size)

    def usable_pilot(self):
        return self.pilot if self.has_pilot else None

    cdef bint evaluate(self, Point* point, bint with_hessian) except -1 nogil:
        if with_hessian and self.has_float32_hessians:
            return evaluate_in_float32(self, point)
        return Solver.evaluate(self, point, with_hessian)

    cdef int factor_bound(self) except -1 nogil:
        """Zeroing a column changes the fit if an outlier was all that made it look dependent."""
        cdef double value = self.current.value
        if self.has_bound:
            return 0
        copy(self.size, self.current.params, self.work)
        Solver.factor_bound(self)
        if memcmp(self.work, self.current.params, self.size * sizeof(double)):
            _evaluate_start(self, False)
            if fabs(self.current.value - value) <= self.noise():
                self.current.value = value
        return 0

    cdef int iterate(self, bint has_start) except -1 nogil:
        cdef bint stuck = False, ending = False, doubts_aliases = True
        self.has_pilot = self.anchored = self.fresh = self.has_float32_hessians = False
        self.separation.reset()
        _open(self, has_start)
        while self.status == RUNNING:
            self.gain = self.propose(self.secants)
            if self.gain <= self.threshold() or stuck:
                if doubts_aliases and has_slope_left(self, self.held) and _can_form_hessian(self):
                    doubts_aliases = _restores_columns(self)
                    stuck = ending = False
                    continue
                if not self.fresh and (self.wants_hessian or ending) and _can_form_hessian(self):
                    _refresh(self)
                    continue
                self.status = _conclude(self, stuck)
                ending = True
                if self.status != RUNNING or not self.fresh and _can_form_hessian(self):
                    continue
            if self.n_iter >= self.max_iter:
                self.status = MAX_ITER
            elif not ending and _is_last_step(self):
                self.fresh = self.fresh and _hessian_outlasts_step(self)
                self.extrapolate(self.gain)
                self.status = CONVERGED
            else:
                stuck = not _step(self, _can_form_hessian(self) if ending else _wants_refresh(self))
                ending |= stuck
        if self.wants_hessian and not self.fresh and self.status != INVALID:
            _refresh(self)
        self.has_float32_hessians = False
        return 0


cdef inline bint _can_form_hessian(Auto self) noexcept nogil:
    return (self.wants_hessian or not self.objective.has_approximate_hessian
            or self.objective.hessian_cost < WORTH_AT_LAST)


cdef int _open(Auto self, bint has_start) except -1 nogil:
    """Record the start, leap to a better point if one is cheap, and choose a preconditioner."""
    cdef bint may_sample = self.max_iter > 0 and not self.warm and self.objective.is_tall()
    # A leap would waste the start's derivatives, but the start's value is always needed.
    cdef bint has_derivatives = not may_sample
    if has_derivatives or has_start or isnan(self.current.value):
        _evaluate_start(self, has_derivatives and _opens_with_hessian(self))
    self.record()
    if has_start and _moves_to_default(self):
        has_derivatives = False
    elif has_start:
        may_sample = False
    if may_sample and self.n_iter < self.max_iter:
        has_derivatives = _leaps_to_pilot(self)
    if not has_derivatives:
        _evaluate_start(self, _opens_with_hessian(self))
    if not isfinite(self.current.value):
        self.status = INVALID
    elif _opens_with_pilot(self):
        _use_preconditioner(self, self.pilot.preconditioner, False)
    elif _opens_with_hessian(self):
        _adopt_hessian(self)
    else:
        _adopt_approximate_hessian(self)
    return 0


cdef inline bint _opens_with_pilot(Auto self) noexcept nogil:
    return self.has_pilot and self.objective.hessian_cost > ALWAYS_WORTH


cdef inline bint _opens_with_hessian(Auto self) noexcept nogil:
    return not _opens_with_pilot(self) and (not self.objective.has_approximate_hessian
                                            or self.objective.hessian_cost < WORTH_AT_FIRST)


cdef int _evaluate_start(Auto self, bint with_hessian) except -1 nogil:
    if not self.evaluate(&self.current, with_hessian):
        self.current.value = -INFINITY
    return 0


cdef bint _moves_to_default(Auto self) except -1 nogil:
    """Leave the caller's start for the default one, in `trial`, if that is better."""
    cdef bint is_finite = isfinite(self.current.value) != 0
    if self.max_iter == 0 or self.warm and is_finite:
        return False
    if isnan(self.trial.value):
        self.evaluate(&self.trial, False)
    if not self.trial.value > self.current.value + (self.noise() if is_finite else 0):
        return False
    self.accept()
    return True


cdef int _fit_pilot(Auto self) except -1 with gil:
    self.pilot = Pilot(self.objective, Auto)
    return 0


cdef bint _leaps_to_pilot(Auto self) except -1 nogil:
    _fit_pilot(self)
    if not self.pilot.is_valid:
        return False
    # A column that the subsample drops may be aliased, or only rare.
    if memchr(self.pilot.solver.dropped, True, self.size) and (
            self.objective.hessian_cost > WORTH_AT_FIRST):
        self.factor_bound()
    self.has_pilot = self.pilot.has_usable_hessian(self.dropped)
    self.has_float32_hessians = (self.has_pilot and self.pilot.float32_error < ALLOWED_ERROR
                               and self.tol >= LEAST_FLOAT32_TOL)
    if not self.pilot.is_informative:
        return False
    copy(self.size, self.pilot.solver.current.params, self.trial.params)
    if self.has_bound:
        # The subsample's prior shares an effect out among aliased columns.
        self.bound.zero_dropped(self.trial.params)
    if (self.evaluate(&self.trial, _opens_with_hessian(self))
            and self.trial.value > self.current.value):
        self.accept()
        return True
    self.has_pilot = False
    return False


cdef void _use_preconditioner(Auto self, Preconditioner preconditioner,
                              bint rescales) noexcept nogil:
    self.secants.reset(preconditioner, rescales)
    self.preconditioner_age = 0


cdef int _adopt_hessian(Auto self) except -1 nogil:
    """Factor the Hessian just evaluated at the current point."""
    self.objective.factor(self.hessian, self.dropped, False)
    if self.has_float32_hessians and not float32_error(self) < ALLOWED_ERROR:
        self.has_float32_hessians = False
        return _refresh(self)
    if not self.hessian.finite:
        self.status = INVALID
    elif self.hessian.n_weak and not self.has_bound:
        self.factor_bound()
        self.objective.factor(self.hessian, self.dropped, False)
    copy(self.size, self.current.params, self.anchor)
    self.anchored = self.fresh = True
    _use_preconditioner(self, self.hessian, self.n_iter == 0 and not self.warm)
    return 0


cdef int _adopt_approximate_hessian(Auto self) except -1 nogil:
    self.factor_bound()
    if self.approximate_hessian is None:
        with gil:
            self.approximate_hessian = self.objective.new_approximate_hessian()
    self.objective.factor_approximate_hessian(self.approximate_hessian, self.bound,
                                              self.current.params)
    _use_preconditioner(self, self.approximate_hessian, True)
    return 0


cdef int _refresh(Auto self) except -1 nogil:
    self.evaluate_hessian()
    return _adopt_hessian(self)


cdef bint _restores_columns(Auto self) except -1 nogil:
    self.evaluate_hessian()
    cdef bint is_restored = restore_columns(self, self.held)
    self.has_pilot &= not is_restored
    _adopt_hessian(self)
    return is_restored


cdef bint _wants_refresh(Auto self) except -1 nogil:
    """Whether to form the Hessian at the next point, judging by the pace of the last steps."""
    cdef double cost = self.objective.hessian_cost, unit = self.objective.unit_weight
    cdef double pace, next_gain, newton_steps
    if cost <= ALWAYS_WORTH:
        return True
    if self.preconditioner_age == 0:
        return False
    # The logarithm of the factor by which a step shrinks the gain.
    pace = min(log(self.gain / self.first_gain) / self.preconditioner_age, -0.01)
    next_gain = self.gain * min(self.gain / self.last_gain, 1)
    if next_gain <= self.threshold():
        return self.wants_hessian and cost < WORTH_AT_FIRST
    if self.wants_hessian and cost < WORTH_AT_FIRST and _expects_last_hessian(self, next_gain):
        return True
    newton_steps = 1 if next_gain < 1e-4 * unit else 2 if next_gain < 10 * unit else 4
    return (self.preconditioner_age >= cost / 4
            and log(self.threshold() / self.gain) / pace > 1 + cost + newton_steps)


cdef inline bint _may_extrapolate(Auto self, double gain) noexcept nogil:
    """An evaluation could not see so small a gain, and the subsample can prove a maximum."""
    return (gain <= min(self.noise(), FARTHEST_FORECAST * self.threshold()) and self.has_pilot
            and self.pilot.solver.objective.inflation < INFINITY)


cdef bint _expects_last_hessian(Auto self, double next_gain) except -1 nogil:
    """Whether a Hessian at the next point, with so much gain left, should outlast its step."""
    return (_may_extrapolate(self, FORECAST_MARGIN * next_gain)
            and self.objective.total_weight / self.objective.unit_weight
            > ROWS_TO_AGREE * self.pilot.solver.objective.inflation
            and FORECAST_MARGIN * self.pilot.largest_move(self.direction)
            * sqrt(next_gain / self.gain) <= NEGLIGIBLE_MOVE)


cdef bint _hessian_outlasts_step(Auto self) except -1 nogil:
    return (self.pilot.agrees_with(self.hessian)
            and self.pilot.largest_move(self.direction) <= NEGLIGIBLE_MOVE)


cdef bint _is_last_step(Auto self) except -1 nogil:
    """Whether the proposed step is too small to evaluate, and will leave less than `tol`."""
    if not _may_extrapolate(self, self.gain):
        return False
    if not self.fresh and (self.preconditioner_age == 0 or FORECAST_MARGIN * self.gain * self.gain
                           > self.threshold() * self.last_gain):
        return False
    return _usable_hessian_certifies(self)


cdef bint _step(Auto self, bint refresh) except -1 nogil:
    """Take a step that gains, if there is one."""
    cdef double gain = self.gain
    cdef bint found, probes = (_opens_with_pilot(self) and self.pilot.probes != NULL
                               and self.preconditioner_age == 0 and not self.anchored)
    self.objective.probes = self.pilot.probes if probes else NULL
    found = _find_step(self, refresh)
    self.objective.probes = NULL
    if not found:
        return False
    self.accept()
    self.last_gain = gain
    if self.preconditioner_age == 0:
        self.first_gain = gain
    self.preconditioner_age += 1
    self.fresh = False
    if refresh:
        _adopt_hessian(self)
    elif probes:
        self.pilot.teach_probes(self.secants, self.current.params)
    else:
        self.secants.learn(&self.trial, &self.current)
    return True


cdef bint _find_step(Auto self, bint with_hessian) except -1 nogil:
    # Where nearly all rows have saturated, the Hessian says nothing about the way back. Where
    # only a few light ones have, the bound's steps creep. So the two take turns.
    if (self.n_iter % 2 == 0 and self.gain > ABSURD_GAIN * self.size_of_value()
            and self.sensible_length() < 1):
        if search_bound(self, 1, with_hessian):
            return True
        self.propose(self.secants)
    return (search(self, BOLD_TRIES, self.anchored and self.hessian.n_weak, with_hessian)
            or search_bound(self, BOUND_TRIES, with_hessian))


cdef Status _conclude(Auto self, bint stuck) except? INVALID nogil:
    """With little gain left, decide whether this is a maximum; RUNNING if it is too soon."""
    if self.loose_tol:
        return CONVERGED
    if not stuck and _usable_hessian_certifies(self):
        return CONVERGED
    if self.fresh:
        return self.separation.judge(self, self.gain, True, stuck)
    if _can_form_hessian(self):
        return RUNNING
    self.gain = newton_by_conjugate_gradients(self, self.secants)
    if self.gain > self.threshold() and not stuck:
        return RUNNING
    return self.separation.judge(self, self.gain, False, stuck)


cdef bint _usable_hessian_certifies(Auto self) except -1 nogil:
    """Prove that a maximum exists from a subsample's Hessian, or from an older one."""
    cdef bint is_proved = self.has_pilot and self.pilot.certifies(self.separation, self)
    self.has_pilot = self.has_pilot and not self.pilot.has_moved
    if is_proved:
        return True
    return (self.anchored and not self.fresh and self.objective.hessian_cost > ALWAYS_WORTH
            and self.separation.certifies(self, self, self.anchor))

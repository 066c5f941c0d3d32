"""The default method: bold steps, with the bound's own step as the guarantee.

The numbered parts follow the algorithm in docs/methods.md.
"""

from libc.math cimport INFINITY, fabs, isfinite, isnan, log
from libc.string cimport memchr, memcmp

from lbcore._core.objectives.base cimport Objective, Point, is_tall
from lbcore._core.objectives.coarsening cimport subsample_hessian_cost, suits_coarsening
from lbcore._core.objectives.conditioning cimport refine_basis
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.aliases cimport has_slope_left, restore_columns
from lbcore._core.solvers.base cimport CONVERGED, INVALID, MAX_ITER, RUNNING, Status
from lbcore._core.solvers.conjugate cimport is_penalised, newton_by_conjugate_gradients
from lbcore._core.solvers.entering cimport return_to_domain
from lbcore._core.solvers.escape cimport hastens_escape
from lbcore._core.solvers.pilot cimport evaluate_in_float32, float32_error
from lbcore._core.solvers.search cimport leave_saddle, search, search_bound

# Costs of the Hessian, in evaluations: worth it at every step; worth it at the first; and
# cheaper than finding Newton's direction by conjugate gradients.
cdef double ALWAYS_WORTH = 0.8
cdef double WORTH_AT_FIRST = 3
cdef double WORTH_AT_LAST = 40
# The cost of a subsample's Hessian from which a rehearsal first tries to do without it.
cdef double DEAR_SUBSAMPLE = 2
# Secants can understate the gain, and a dear Hessian that is formed too soon is formed twice.
cdef double SECANT_MARGIN = 4
# With more gain left, the quadratic model is not yet to be trusted.
cdef double FAR_GAIN = 10
# A step that leaves more than this share of the gain may be following a separation.
cdef double SLOW_PACE = 0.1
# Single precision may change a variance by this share, about as the default `tol` may; but not
# under a `tol` that asks for more digits.
cdef double ALLOWED_ERROR = 2e-5
cdef double LEAST_FLOAT32_TOL = 1e-12

cdef enum:
    BOLD_TRIES = 6
    BOUND_TRIES = 40
    MOST_REFINEMENTS = 16
    # Ordinary separation is proved within so many steps.
    PATIENCE = 50


cdef class Auto(Solver):
    """L-BFGS steps on the cheapest preconditioner that keeps up the pace."""

    def __init__(self, Objective objective, **options):
        Solver.__init__(self, objective, **options)
        self.secants = Secants(self.size)
        self.separation = SeparationTest(self.size)
        self.anchor = self.arena.doubles(self.size)

    def usable_pilot(self):
        """It or None, and whether Hessians have had to replace its own."""
        return self.pilot if self.has_pilot else None, self.has_pilot and self.uses_hessian

    cdef int iterate(self, bint has_start) except -1 nogil:
        self.begin(has_start)
        return self.ascend()

    cdef int begin(self, bint has_start) except -1 nogil:
        return _start(self, has_start)

    cdef int ascend(self) except -1 nogil:
        while self.status == RUNNING:
            self.gain = self.propose(self.secants)
            if self.is_guided:
                self.gain = max(self.gain, self.rehearsal.hidden_gain(self))
            if self.objective.ancillary is not None and _steps_ancillary(self):
                continue
            if (_seems_done(self) or self.phase == STUCK) and _tries_to_stop(self):
                continue
            if self.n_iter >= self.max_iter:
                self.status = MAX_ITER
            else:
                _step(self, _wants_hessian(self))
        self.separation.conclude(self, _has_hessian_here(self))
        if self.wants_hessian and not _has_hessian_here(self) and self.status != INVALID:
            _refresh(self)
        self.uses_float32 = self.is_guided = False
        return _drop_copy(self)

    cdef int alternate(self) except -1 nogil:
        """`ascend` has done it."""
        return 0

    cdef bint evaluate(self, Point* point, bint with_hessian) except -1 nogil:
        if with_hessian and self.uses_float32:
            return evaluate_in_float32(self, point)
        return Solver.evaluate(self, point, with_hessian)

    cdef bint factor_bound(self) except -1 nogil:
        """Zeroing a column changes the fit if an outlier was all that made it look dependent."""
        cdef double value = self.current.value
        if self.has_bound:
            return False
        copy(self.size, self.current.params, self.work)
        cdef bint is_rebased = Solver.factor_bound(self)
        if is_rebased or memcmp(self.work, self.current.params, self.size * sizeof(double)):
            _evaluate_again(self, False, value)
        if is_rebased:
            _forget_matrices(self)
            _build_on(self, self.bound, True)
        return is_rebased


# 1. Start.

cdef int _start(Auto self, bint has_start) except -1 nogil:
    """Record the start, leap to a better point if one is cheap, and choose a preconditioner."""
    cdef bint may_leap = self.max_iter > 0 and not self.warm
    cdef bint may_rehearse = may_leap and suits_coarsening(self.objective)
    cdef bint may_sample = may_leap and is_tall(self.objective) and not (
        may_rehearse and _shuns_hessians(self))
    # A leap would waste the start's derivatives, but the start's value is always needed.
    cdef bint has_derivatives = not (may_sample or may_rehearse)
    self.phase, self.doubts_aliases, self.n_refinements = CLIMBING, True, 0
    self.is_ancillary_best, self.last_gain, self.restored_at = False, INFINITY, -1
    _forget_matrices(self)
    if has_derivatives or has_start or isnan(self.current.value):
        _evaluate_start(self, has_derivatives and _starts_with_hessian(self))
    self.record()
    if has_start and _moves_to_default(self):
        has_derivatives = False
    elif has_start:
        may_sample = False
    if (may_sample or may_rehearse) and self.n_iter < self.max_iter:
        has_derivatives = _leaps(self, may_sample, may_rehearse)
    if not has_derivatives:
        _evaluate_start(self, _starts_with_hessian(self))
    if not isfinite(self.current.value):
        self.status = INVALID
    elif _starts_with_pilot(self):
        _build_on(self, self.pilot.solver.hessian, False)
    elif self.is_guided:
        _build_on(self, self.rehearsal.secants, False)
    elif _starts_with_hessian(self):
        _adopt_hessian(self)
    else:
        _adopt_approximation(self)
    return 0


cdef inline bint _shuns_hessians(Auto self) noexcept nogil:
    """Whether even a subsample's would be dear, and a ridge leaves it nothing to prove."""
    return WORTH_AT_LAST < self.objective.hessian_cost < INFINITY and is_penalised(self.objective)


cdef void _forget_matrices(Auto self) noexcept nogil:
    self.has_pilot = self.is_guided = self.uses_hessian = self.uses_float32 = False
    self.separation.reset()


cdef int _evaluate_start(Auto self, bint with_hessian) except -1 nogil:
    if not self.evaluate(&self.current, with_hessian):
        self.current.value = -INFINITY
    return 0


cdef int _evaluate_again(Auto self, bint with_hessian, double value) except -1 nogil:
    """After a change of parameters that should have kept the value."""
    _evaluate_start(self, with_hessian)
    if self.current.value == -INFINITY and self.objective.domain is not None:
        return_to_domain(self.objective, &self.current, &self.trial, self.hessian)
        _evaluate_start(self, with_hessian)
    if fabs(self.current.value - value) <= self.noise():
        self.current.value = value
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


cdef bint _leaps(Auto self, bint may_sample, bint may_rehearse) except -1 nogil:
    """Move to the fit of a subsample or of a coarse copy, if it is better."""
    cdef bint has_target = False
    _drop_copy(self)
    if may_sample and may_rehearse and (
            DEAR_SUBSAMPLE < subsample_hessian_cost(self.objective) < INFINITY):
        has_target = _rehearses_before_sampling(self)
    elif may_sample:
        has_target = _fits_subsample(self)
    if not has_target:
        copy(self.size, self.current.params, self.trial.params)
    if may_rehearse and not self.is_guided:
        has_target |= _rehearses(self)
    if not has_target:
        return False
    if not (self.evaluate(&self.trial, _starts_with_hessian(self))
            and self.trial.value > self.current.value):
        _adopt_ancillary(self, None)
        return False
    self.accept()
    return True


cdef bint _fits_subsample(Auto self) except -1 nogil:
    """Leave its estimates in `trial`."""
    with gil:
        self.pilot = Pilot(self.objective.subsampling.draw(), Auto)
        self.pilot.fit()
    if self.pilot.solver.status == INVALID or not _adopts_pilot(self):
        return False
    _adopt_ancillary(self, self.pilot.solver.objective)
    return True


cdef bint _adopts_pilot(Auto self) except -1 nogil:
    """Take its point for `trial`, unless looking into its aliases changes the basis."""
    # A column that the subsample drops may be aliased, or only rare.
    if memchr(self.pilot.solver.dropped, True, self.size) and (
            self.objective.hessian_cost > WORTH_AT_FIRST) and self.factor_bound():
        return False
    self.has_pilot = self.pilot.has_usable_hessian(self.dropped)
    self.uses_float32 = (self.has_pilot and self.pilot.float32_error < ALLOWED_ERROR
                         and self.tol >= LEAST_FLOAT32_TOL)
    copy(self.size, self.pilot.solver.current.params, self.trial.params)
    if self.has_bound:
        self.bound.zero_dropped(self.trial.params)
    return True


cdef bint _rehearses_before_sampling(Auto self) except -1 nogil:
    """Form a subsample's Hessian, where the rehearsal ends, only if that is slow or unproved."""
    copy(self.size, self.current.params, self.trial.params)
    if _climbs_alone(self, True):
        return True
    self.is_guided = False
    with gil:
        self.pilot = Pilot(self.objective.subsampling.draw(), Auto)
    self.pilot.move_to(self.trial.params)
    return _adopts_pilot(self)


cdef bint _rehearses(Auto self) except -1 nogil:
    """Go on from `trial` on the coarse copy. Only a subsample's Hessian can hold aliased
    parameters still."""
    # Where no Hessian will show the aliases, the bound must.
    if not (self.has_pilot or _can_form_hessian(self) or is_penalised(self.objective)):
        if self.factor_bound():
            copy(self.size, self.current.params, self.trial.params)
        self.bound.zero_dropped(self.trial.params)
    if not (suits_coarsening(self.objective)
            and (self.has_pilot or not memchr(self.dropped, True, self.size))):
        return False
    if self.has_pilot:
        _make_copy(self)
        self.is_guided = self.rehearsal.climb(self.trial.params, self.pilot.solver.hessian, False)
    else:
        _climbs_alone(self, False)
    return True


cdef int _make_copy(Auto self) except -1 with gil:
    if self.rehearsal is None:
        self.rehearsal = Rehearsal(self)
    return 0


cdef int _drop_copy(Auto self) except -1 nogil:
    if self.rehearsal is not None:
        with gil:
            self.rehearsal = None
    return 0


cdef bint _climbs_alone(Auto self, bint may_sample) except -1 nogil:
    """Rehearse with no Hessian. Say whether that has reached the top, and the proof of a maximum
    will need no dear one but that of the standard errors."""
    _make_copy(self)
    self.is_guided = self.rehearsal.climb(self.trial.params, None, may_sample)
    self.uses_float32 = self.is_guided and self.tol >= LEAST_FLOAT32_TOL
    return self.is_guided and (self.wants_hessian or self.loose_tol
                               or self.rehearsal.is_held_by_ridge or _finds_witness(self))


cdef bint _finds_witness(Auto self) except -1 with gil:
    """Take a few rows for the pilot, if their Hessian at `trial` is sound."""
    witness = self.rehearsal.coarsening.draw_witness()
    if witness is not None:
        self.pilot = Pilot(witness, Auto)
        with nogil:
            self.pilot.move_to(self.trial.params)
        self.has_pilot = self.pilot.has_usable_hessian(self.dropped)
    return self.has_pilot


cdef int _adopt_ancillary(Auto self, Objective other) except -1 nogil:
    """Take the other's ancillary parameter; with no other, the one that a fit starts from."""
    if self.owns_ancillary and self.objective.ancillary is not None:
        if other is None:
            return self.objective.ancillary.reset()
        return self.objective.ancillary.move_to(other.ancillary.value)
    return 0


# 2. Choose a preconditioner.

cdef inline bint _starts_with_pilot(Auto self) noexcept nogil:
    return self.has_pilot and self.objective.hessian_cost > (
        WORTH_AT_FIRST if self.pilot.is_unsteady else ALWAYS_WORTH)


cdef inline bint _starts_with_hessian(Auto self) noexcept nogil:
    return (not (_starts_with_pilot(self) or self.is_guided)
            and _forms_hessian_within(self, WORTH_AT_FIRST))


cdef inline bint _can_form_hessian(Auto self) noexcept nogil:
    return self.wants_hessian or _forms_hessian_within(self, WORTH_AT_LAST)


cdef inline bint _forms_hessian_within(Auto self, double cost) noexcept nogil:
    return (self.objective.hessian_cost < cost or self.objective.hessian_free is None
            or not self.objective.hessian_free.is_preferred)


cdef inline bint _has_hessian_here(Auto self) noexcept nogil:
    return self.uses_hessian and self.age == 0


cdef bint _wants_hessian(Auto self) noexcept nogil:
    """Whether to form it at the next point, judging by the pace of the last steps."""
    cdef double cost = self.objective.hessian_cost, unit = self.unit()
    cdef double pace, next_gain, newton_steps
    if self.phase != CLIMBING:
        return _can_form_hessian(self)
    if cost <= ALWAYS_WORTH or self.age == 0:
        return cost <= ALWAYS_WORTH
    next_gain = self.gain * min(self.gain / self.last_gain, 1)
    if next_gain <= self.threshold():
        # The last pass can bring the covariance's Hessian along.
        return self.wants_hessian and cost < WORTH_AT_FIRST
    if self.uses_float32:
        cost /= 2
    # The logarithm of the factor by which a step shrinks the gain.
    pace = min(log(self.gain / self.first_gain) / self.age, -0.01)
    newton_steps = 1 if next_gain < 1e-4 * unit else 2 if next_gain < FAR_GAIN * unit else 4
    return (self.age >= cost / 4
            and log(self.threshold() / self.gain) / pace > 1 + cost + newton_steps)


cdef void _build_on(Auto self, Preconditioner preconditioner, bint rescales) noexcept nogil:
    self.secants.reset(preconditioner, rescales)
    self.age = 0


cdef int _adopt_hessian(Auto self) except -1 nogil:
    """Factor the Hessian just evaluated at the current point."""
    self.factor_hessian()
    if self.uses_float32 and not float32_error(self) < ALLOWED_ERROR:
        self.uses_float32 = False
        return _refresh(self)
    if not self.hessian.finite:
        self.status = INVALID
    elif (self.hessian.n_weak or self.hessian.n_small) and not self.has_bound:
        if self.factor_bound() or self.objective.needs_fisher_scoring:
            return _refresh(self)
        self.objective.factor(self.hessian, self.dropped, False)
    if self.status == RUNNING and _follows_saturation(self):
        return _adopt_hessian(self)
    copy(self.size, self.current.params, self.anchor)
    self.uses_hessian, self.is_guided = True, False
    _build_on(self, self.hessian, False)
    return 0


cdef bint _follows_saturation(Auto self) except -1 nogil:
    """Near the top, keep the Hessian well conditioned as rows saturate; say if it has changed."""
    if not (self.owns_basis and (self.hessian.n_small or self.hessian.n_weak)
            and self.propose(self.hessian) < self.size * self.unit()):
        return False
    cdef double value = self.current.value
    if self.hessian.n_small and self.n_refinements < MOST_REFINEMENTS and refine_basis(
            self.objective, self.hessian, self.bound, self.current.params):
        self.n_refinements += 1
        _forget_matrices(self)
        self.separation.is_refined = True
        _evaluate_again(self, True, value)
        return True
    return (self.n_refinements > 0 or self.n_iter > PATIENCE) and self.separation.holds(self)


cdef int _refresh(Auto self) except -1 nogil:
    self.evaluate_hessian()
    return _adopt_hessian(self)


cdef int _adopt_approximation(Auto self) except -1 nogil:
    self.factor_bound()
    if self.approximation is None:
        with gil:
            self.approximation = self.objective.hessian_free.new_approximation()
    self.objective.hessian_free.approximate(self.approximation, self.bound, self.current.params)
    _build_on(self, self.approximation, True)
    return 0


# 3. Step.

cdef int _step(Auto self, bint with_hessian) except -1 nogil:
    """Take a step that gains, if there is one, and learn from it."""
    # Far from the top a step on a poor matrix may fail, and waste the Hessian that it carries.
    if (with_hessian and self.phase == CLIMBING and self.objective.hessian_cost > ALWAYS_WORTH
            and self.gain > FAR_GAIN * self.unit()):
        return _refresh(self)
    if SLOW_PACE * self.last_gain < self.gain < FAR_GAIN * self.unit():
        self.separation.is_early |= hastens_escape(self)
    elif self.is_guided:
        # A second step is needed if the rehearsal has missed a direction, which the pilot has not.
        if self.has_pilot and self.age == 1:
            self.rehearsal.secants.reset(self.pilot.solver.hessian, False)
        self.is_guided = self.rehearsal.guide(self, self.gain)
    if not (_steps_with_ancillary(self, with_hessian)
            or search(self, BOLD_TRIES, self.uses_hessian and self.hessian.n_weak, with_hessian)
            or search_bound(self, BOUND_TRIES, with_hessian)):
        self.phase = STUCK
        return 0
    self.accept()
    if self.phase == STUCK:
        self.phase = ENDING
    if self.age == 0:
        self.first_gain = self.gain
    self.last_gain, self.age = self.gain, self.age + 1
    self.is_ancillary_best = False
    if with_hessian:
        return _adopt_hessian(self)
    self.secants.learn(&self.trial, &self.current)
    return 0


cdef bint _steps_with_ancillary(Auto self, bint with_hessian) except -1 nogil:
    """Try Newton's step in the ancillary parameter beside the others'. They are orthogonal."""
    if not self.owns_ancillary or self.objective.ancillary is None or self.safe_length() < 1:
        return False
    cdef double before = self.objective.ancillary.value
    cdef double target = self.objective.ancillary.forecast(self.current.params)
    if isnan(target) or target == before:
        return False
    self.objective.ancillary.move_to(target)
    if self.try_step(1, with_hessian) and self.gains_enough(1):
        return True
    self.objective.ancillary.move_to(before)
    return False


cdef bint _steps_ancillary(Auto self) except -1 nogil:
    """Maximise over it alone, if it is far out or the others are done. Say if anything is new."""
    cdef double value = self.current.value
    cdef bint is_last = self.gain <= self.threshold() or self.phase == STUCK
    if not self.owns_ancillary or self.is_ancillary_best or not (
            is_last or isnan(self.objective.ancillary.forecast(self.current.params))):
        return False
    self.is_ancillary_best = is_last
    if not self.improves_ancillary(self.threshold() if is_last else max(self.unit(),
                                                                        self.threshold())):
        return self.status != RUNNING
    cdef bint refreshes = self.uses_hessian and (not is_last
                                                 or self.objective.hessian_cost <= ALWAYS_WORTH)
    _evaluate_again(self, refreshes, value)
    self.record()
    self.phase = CLIMBING
    if refreshes:
        _adopt_hessian(self)
    else:
        self.first_gain = self.last_gain = INFINITY
        self.age = 1
    return True


# 4. Stop.

cdef inline bint _seems_done(Auto self) noexcept nogil:
    cdef bint is_dear = (self.wants_hessian and self.objective.hessian_cost >= WORTH_AT_FIRST
                         and self.age > 0 and self.n_iter < self.max_iter)
    return self.gain * (SECANT_MARGIN if is_dear else 1) <= self.threshold()


cdef bint _tries_to_stop(Auto self) except -1 nogil:
    """Reach a status, or a better matrix to judge by; or return False if a step must come first."""
    cdef bint may_refresh = not _has_hessian_here(self) and _can_form_hessian(self)
    if (self.doubts_aliases and self.restored_at != self.n_iter
            and has_slope_left(self, self.held) and _can_form_hessian(self)):
        self.restored_at = self.n_iter
        self.evaluate_hessian()
        self.phase, self.doubts_aliases = CLIMBING, restore_columns(self, self.held)
        self.has_pilot &= not self.doubts_aliases
        _adopt_hessian(self)
    elif may_refresh and (self.wants_hessian or self.phase != CLIMBING):
        _refresh(self)
    elif self.is_indefinite and _has_hessian_here(self) and not self.loose_tol:
        _leave_saddle(self)
    else:
        self.status = _judge(self, self.phase == STUCK)
        if self.phase == CLIMBING:
            self.phase = ENDING
        return self.status != RUNNING or may_refresh
    return True


cdef int _leave_saddle(Auto self) except -1 nogil:
    """If there is nothing to gain that way either, the curvature was too slight to matter."""
    if self.n_iter >= self.max_iter:
        self.status = MAX_ITER
    elif leave_saddle(self):
        self.accept()
        self.phase, self.is_ancillary_best = CLIMBING, False
        _adopt_hessian(self)
    else:
        _refresh(self)
        self.is_indefinite = False
    return 0


cdef Status _judge(Auto self, bint stuck) except? INVALID nogil:
    """Decide whether this is a maximum, by the cheapest proof; RUNNING if it is too soon."""
    if self.loose_tol or not stuck and _is_certified_cheaply(self):
        return CONVERGED
    if _has_hessian_here(self):
        return self.separation.judge(self, self.gain, True, stuck)
    if _can_form_hessian(self):
        return RUNNING
    self.gain = newton_by_conjugate_gradients(self, self.secants)
    if self.gain > self.threshold() and not stuck:
        return RUNNING
    return self.separation.judge(self, self.gain, False, stuck)


cdef bint _is_certified_cheaply(Auto self) except -1 nogil:
    """Prove that a maximum exists from a subsample's Hessian, or from an older one."""
    if self.objective.needs_fisher_scoring:
        return False
    if (self.is_guided and self.rehearsal.certifies(self, self.gain)
            or self.has_pilot and self.pilot.certifies(self.separation, self)):
        return True
    return self.uses_hessian and self.age > 0 and self.separation.certifies(self, self, self.anchor)

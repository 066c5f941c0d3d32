"""The default method: bold steps, with the bound's own step as the guarantee."""

from libc.math cimport INFINITY, fabs, isfinite, isnan, log
from libc.string cimport memcmp, memchr

from lbcore._core.kernels.products cimport dot
from lbcore._core.memory cimport copy
from lbcore._core.objectives.base cimport Objective
from lbcore._core.solvers.base cimport CONVERGED, INVALID, MAX_ITER, RUNNING, Status
from lbcore._core.solvers.conjugate cimport newton_by_conjugate_gradients
from lbcore._core.thinning cimport Thinned

# Costs of the Hessian, in evaluations: worth it at every step; worth it at the first; and
# cheaper than finding Newton's direction by conjugate gradients.
cdef double ALWAYS_WORTH = 0.8
cdef double WORTH_AT_FIRST = 3
cdef double WORTH_AT_LAST = 40
# A subsample's own sampling error is a gain of 1/2 for each parameter.
cdef double PILOT_TOL_PER_PARAMETER = 0.05
# As much information as a few rows. Without it a level seen once runs off, and Newton's steps
# on the full data overshoot on the way back.
cdef double PILOT_PRIOR = 1
cdef double ABSURD_GAIN = 1000
cdef double STILL_STEEP = 0.8

cdef enum:
    PILOT_MAX_ITER = 30
    BOLD_TRIES = 6
    BOUND_TRIES = 40
    LONGER_TRIES = 10


cdef class Auto(Solver):
    """Quasi-Newton steps on the cheapest metric that keeps up the pace.

    The metric is a subsample's Hessian, the objective's sketch or the Hessian itself, improved
    by secant pairs, and is replaced by the Hessian whenever that promises to save work.
    """

    def __init__(self, Objective objective, **options):
        Solver.__init__(self, objective, **options)
        self.secants = Secants(self.size)
        self.verdict = Verdict(self.size)
        self.anchor = self.arena.doubles(self.size)

    cdef int iterate(self, bint has_start) except -1 nogil:
        cdef bint stuck = False, ending = False
        self.has_pilot = self.anchored = self.fresh = False
        self.verdict.reset()
        _open(self, has_start)
        while self.status == RUNNING:
            self.gain = self.propose(self.secants)
            if self.gain <= self.threshold() or stuck:
                if not self.fresh and (self.wants_hessian or ending) and _can_form_hessian(self):
                    _refresh(self)
                    continue
                self.status = _conclude(self, stuck)
                ending = True
                if self.status != RUNNING or not self.fresh and _can_form_hessian(self):
                    continue
            if self.n_iter >= self.max_iter:
                self.status = MAX_ITER
            else:
                stuck = not _step(self, _can_form_hessian(self) if ending else _wants_refresh(self))
                ending |= stuck
        if self.wants_hessian and not self.fresh and self.status != INVALID:
            _refresh(self)
        return 0


cdef inline bint _can_form_hessian(Auto self) noexcept nogil:
    return (self.wants_hessian or not self.objective.has_sketch
            or self.objective.hessian_cost < WORTH_AT_LAST)


cdef int _open(Auto self, bint has_start) except -1 nogil:
    """Record the start, leap to a better point if one is cheap to find, and choose a metric."""
    cdef bint with_hessian = (not self.objective.has_sketch
                              or self.objective.hessian_cost < WORTH_AT_FIRST)
    cdef bint tall = self.max_iter > 0 and not self.warm and self.objective.is_tall()
    cdef bint ready = not tall
    if (ready or has_start or isnan(self.current.value)) and not self.evaluate(
            &self.current, ready and with_hessian):
        self.current.value = -INFINITY
    self.record()
    if has_start and self.max_iter > 0 and not (self.warm and isfinite(self.current.value)):
        if isnan(self.trial.value):
            self.evaluate(&self.trial, False)
        if self.trial.value > self.current.value + (
                self.noise() if isfinite(self.current.value) else 0):
            self.accept()
            ready = False
        else:
            tall = False
    if tall and self.n_iter < self.max_iter and _leap_to_pilot(self, with_hessian):
        if self.has_pilot and self.objective.hessian_cost > ALWAYS_WORTH:
            _use_metric(self, self.pilot_metric, False)
            return 0
    elif not ready and not self.evaluate(&self.current, with_hessian):
        self.current.value = -INFINITY
    if not isfinite(self.current.value):
        self.status = INVALID
    elif with_hessian:
        _adopt_hessian(self)
    else:
        _adopt_sketch(self)
    return 0


cdef bint _run_pilot(Auto self, const double* start) except -1 nogil:
    """Fit the subsample and, if its Hessian can be formed, factor that without the prior."""
    self.pilot.is_pilot = True
    self.pilot.objective.set_prior(PILOT_PRIOR * self.pilot.objective.unit_weight)
    self.pilot.warm = start != NULL
    self.pilot.run(start)
    self.pilot.objective.set_prior(0)
    if self.pilot.status == INVALID:
        return False
    if self.objective.hessian_cost < INFINITY:
        self.pilot.evaluate(&self.pilot.current, True)
        self.pilot.objective.factor(self.pilot.hessian, self.pilot.dropped, True)
    return True


cdef Auto _new_pilot(Objective sample):
    return Auto(sample, tol=PILOT_TOL_PER_PARAMETER * sample.size, max_iter=PILOT_MAX_ITER)


cdef bint _fit_subsample(Auto self) except -1 with gil:
    """Set the pilot and its metric. A very small sample is tried first where rows are dear."""
    cdef const double* start = NULL
    cdef bint is_sound
    cdef Thinned thinned
    small, n_rows = self.objective.small_sample()
    if small is not None:
        self.pilot = _new_pilot(small)
        thinned = Thinned(self.size)
        with nogil:
            is_sound = (_run_pilot(self, NULL) and self.pilot.hessian.n_weak == 0
                        and not memchr(self.pilot.dropped, True, self.size))
        if is_sound and thinned.fit(self.pilot.hessian, n_rows):
            self.pilot_metric = thinned
            return True
        if is_sound:
            copy(self.size, self.pilot.current.params, self.work)
            start = self.work
    self.pilot = _new_pilot(self.objective.subsample())
    self.pilot_metric = self.pilot.hessian
    with nogil:
        return _run_pilot(self, start)


cdef bint _leap_to_pilot(Auto self, bint with_hessian) except -1 nogil:
    if not _fit_subsample(self):
        return False
    # A column that the subsample drops may be aliased, or only rare.
    if memchr(self.pilot.dropped, True, self.size) and (
            self.objective.hessian_cost > WORTH_AT_FIRST):
        self.factor_bound()
    self.has_pilot = (self.objective.hessian_cost < INFINITY and self.pilot.hessian.finite
                      and self.pilot.hessian.n_weak == 0
                      and memcmp(self.pilot.dropped, self.dropped, self.size) == 0)
    if self.has_pilot and self.objective.hessian_cost > ALWAYS_WORTH:
        with_hessian = False
    copy(self.size, self.pilot.current.params, self.trial.params)
    if self.evaluate(&self.trial, with_hessian) and self.trial.value > self.current.value:
        self.accept()
        return True
    self.has_pilot = False
    return False


cdef void _use_metric(Auto self, Metric metric, bint rescales) noexcept nogil:
    self.secants.reset(metric, rescales)
    self.metric_age = 0


cdef int _adopt_hessian(Auto self) except -1 nogil:
    """Factor the Hessian just evaluated at the current point."""
    self.objective.factor(self.hessian, self.dropped, False)
    if not self.hessian.finite:
        self.status = INVALID
    elif self.hessian.n_weak and not self.has_bound:
        self.factor_bound()
        self.objective.factor(self.hessian, self.dropped, False)
    copy(self.size, self.current.params, self.anchor)
    self.anchored = self.fresh = True
    _use_metric(self, self.hessian, self.n_iter == 0 and not self.warm)
    return 0


cdef int _adopt_sketch(Auto self) except -1 nogil:
    self.factor_bound()
    if self.sketch is None:
        with gil:
            self.sketch = self.objective.new_sketch()
    self.objective.factor_sketch(self.sketch, self.bound, self.current.params)
    _use_metric(self, self.sketch, True)
    return 0


cdef int _refresh(Auto self) except -1 nogil:
    cdef double value = self.current.value
    self.evaluate(&self.current, True)
    self.current.value = value
    return _adopt_hessian(self)


cdef bint _wants_refresh(Auto self) noexcept nogil:
    """Whether to form the Hessian at the next point, judging by the pace of the last steps."""
    cdef double cost = self.objective.hessian_cost, unit = self.objective.unit_weight
    cdef double pace, next_gain, newton_steps
    if cost <= ALWAYS_WORTH:
        return True
    if self.metric_age == 0:
        return False
    # The logarithm of the factor by which a step shrinks the gain.
    pace = min(log(self.gain / self.first_gain) / self.metric_age, -0.01)
    next_gain = self.gain * min(self.gain / self.last_gain, 1)
    if next_gain <= self.threshold():
        return self.wants_hessian and cost < WORTH_AT_FIRST
    newton_steps = 1 if next_gain < 1e-4 * unit else 2 if next_gain < 10 * unit else 4
    return (self.metric_age >= cost / 4
            and log(self.threshold() / self.gain) / pace > 1 + cost + newton_steps)


cdef bint _step(Auto self, bint refresh) except -1 nogil:
    """Take a step that gains, if there is one."""
    cdef double gain = self.gain
    if not _find_step(self, refresh):
        return False
    self.accept()
    self.last_gain = gain
    if self.metric_age == 0:
        self.first_gain = gain
    self.metric_age += 1
    self.fresh = False
    if refresh:
        _adopt_hessian(self)
    else:
        self.secants.learn(&self.trial, &self.current)
    return True


cdef bint _find_step(Auto self, bint with_hessian) except -1 nogil:
    cdef double size_of_value = fabs(self.current.value) + self.objective.total_weight
    # Where nearly all rows have saturated, the Hessian says nothing about the way back.
    if self.gain > ABSURD_GAIN * size_of_value and self.sensible_length() < 1:
        if _search_bound(self, 1, with_hessian):
            return True
        self.propose(self.secants)
    return (_search(self, BOLD_TRIES, self.anchored and self.hessian.n_weak, with_hessian)
            or _search_bound(self, BOUND_TRIES, with_hessian))


cdef bint _search_bound(Auto self, int tries, bint with_hessian) except -1 nogil:
    self.factor_bound()
    self.propose(self.bound)
    return _search(self, tries, True, with_hessian)


cdef bint _search(Auto self, int tries, bint may_lengthen, bint with_hessian) except -1 nogil:
    """Shorten the step until it gains enough. Where the bound holds, its step does at once."""
    cdef double slope = dot(self.size, self.current.gradient, self.direction)
    cdef double length = 1, shrink, shortfall
    cdef int attempt
    for attempt in range(tries if 0 < slope < INFINITY else 0):
        shrink = 0.1
        if self.try_step(length, with_hessian):
            if self.gains_enough(length):
                if attempt == 0 and may_lengthen:
                    _lengthen(self, slope, with_hessian)
                return True
            shortfall = length * slope - (self.trial.value - self.current.value)
            if shortfall > 0:
                shrink = min(max(length * slope / (2 * shortfall), 0.1), 0.5)
        if attempt == 0 and shrink == 0.1:
            shrink = min(shrink, self.sensible_length())
        length *= shrink
    return False


cdef int _lengthen(Auto self, double slope, bint with_hessian) except -1 nogil:
    """Bounds and weak pivots overstate the curvature, so go on while the slope hardly falls."""
    cdef double reached, length = 1
    cdef int _
    for _ in range(LONGER_TRIES):
        if not dot(self.size, self.trial.gradient, self.direction) > STILL_STEEP * slope:
            break
        reached = self.trial.value
        if not (self.try_step(4 * length, with_hessian) and self.trial.value > reached):
            self.try_step(length, with_hessian)
            self.trial.value = reached
            break
        length *= 4
    return 0


cdef Status _conclude(Auto self, bint stuck) except? INVALID nogil:
    """With little gain left, decide whether this is a maximum; RUNNING if it is too soon."""
    if self.is_pilot:
        return CONVERGED
    if not stuck and _stand_in_certifies(self):
        return CONVERGED
    if self.fresh:
        return self.verdict.judge(self, self.gain, True, stuck)
    if _can_form_hessian(self):
        return RUNNING
    self.gain = newton_by_conjugate_gradients(self, self.secants)
    if self.gain > self.threshold() and not stuck:
        return RUNNING
    return self.verdict.judge(self, self.gain, False, stuck)


cdef bint _stand_in_certifies(Auto self) except -1 nogil:
    """Prove that a maximum exists from a subsample's Hessian, or from an older one."""
    if self.has_pilot:
        if self.verdict.certifies(self, self.pilot, self.pilot.current.params):
            return True
        copy(self.size, self.current.params, self.pilot.current.params)
        self.pilot.evaluate(&self.pilot.current, True)
        self.pilot.objective.factor(self.pilot.hessian, self.dropped, False)
        self.has_pilot = False
        if self.verdict.certifies(self, self.pilot, self.current.params):
            return True
    return (self.anchored and not self.fresh and self.objective.hessian_cost > ALWAYS_WORTH
            and self.verdict.certifies(self, self, self.anchor))

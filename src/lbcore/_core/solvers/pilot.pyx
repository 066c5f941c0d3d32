"""The fit of a subsample, which gives tall data its first step and its first metric."""

from libc.math cimport INFINITY, isnan, sqrt
from libc.string cimport memcmp

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.memory cimport clear, copy
from lbcore._core.solvers.base cimport INVALID
from lbcore._core.thinning cimport Thinned

# A subsample's own sampling error is a gain of 1/2 for each parameter.
cdef double TOL_PER_PARAMETER = 0.05
# As much information as a few rows. Without it a level seen once runs off, and Newton's steps
# on the full data overshoot on the way back.
cdef double PRIOR = 1
cdef double LEAST_SIGNAL_SHARE = 0.25
# For single precision to do: a pivot beside its diagonal and beside the total weight, and a weight.
cdef double LEAST_ROUGH_SHARE = 0.02
cdef double LEAST_ROUGH_PIVOT = 1e-7
cdef double LEAST_ROUGH_WEIGHT = 1e-3

cdef enum:
    MAX_ITER = 30


cdef class Pilot:
    """`method` is the solver's class. A very small sample is tried first where rows are dear."""

    def __init__(self, Objective objective, method):
        cdef const double* start = NULL
        cdef Thinned thinned
        self.arena, self.method = Arena(), method
        small, n_rows = objective.small_sample()
        if small is not None:
            _fit(self, small, NULL, True)
            if self.stands_in(self.arena.flags(objective.size)):
                self.metric = thinned = Thinned(objective.size)
                if thinned.fit(objective.team, self.solver.hessian, n_rows):
                    self.probes = self.arena.doubles(2 * objective.size)
                    return
                self.arena.owned.append(self.solver)
                start = self.solver.current.params
        _fit(self, objective.subsample(), start, objective.hessian_cost < INFINITY)
        self.metric = self.solver.hessian

    cdef bint stands_in(self, const unsigned char* dropped) noexcept nogil:
        """Whether the subsample has a sound Hessian, with just these parameters aliased."""
        return (self.is_valid and self.solver.hessian.finite and self.solver.hessian.n_weak == 0
                and memcmp(self.solver.dropped, dropped, self.solver.size) == 0)

    cdef void teach_probes(self, Secants secants, const double* params) noexcept nogil:
        """A thinned metric errs most along the intercept and the linear predictor itself."""
        cdef Py_ssize_t j, size = self.solver.size
        cdef double* by_intercept = self.probes
        cdef double* by_params = self.probes + size
        cdef double* step = self.solver.work
        cdef double overlap = 0
        for j in range(size):
            by_params[j] += self.solver.objective.ridge[j] * params[j]
        if self.solver.objective.n_intercepts:
            # Conjugate vectors do not undo each other's lessons.
            overlap = dot(size, by_intercept, params) / by_intercept[0]
            add_multiple(size, -overlap, by_intercept, by_params)
            clear(size, step)
            step[0] = 1
            secants.learn_product(step, by_intercept)
        copy(size, params, step)
        step[0] -= overlap
        secants.learn_product(step, by_params)

    cdef int move_to(self, const double* params, unsigned char* dropped) except -1 nogil:
        """Factor the subsample's Hessian at another point."""
        copy(self.solver.size, params, self.solver.current.params)
        self.solver.evaluate(&self.solver.current, True)
        return self.solver.objective.factor(self.solver.hessian, dropped, False)


cdef int _fit(Pilot self, Objective sample, const double* start, bint with_hessian) except -1:
    cdef Solver solver = self.method(sample, tol=TOL_PER_PARAMETER * sample.size, max_iter=MAX_ITER)
    self.solver = solver
    solver.is_rough, solver.warm = True, start != NULL
    with nogil:
        sample.set_prior(PRIOR * sample.unit_weight)
        solver.run(start)
        sample.set_prior(0)
        self.is_valid = solver.status != INVALID
        if self.is_valid:
            self.is_informative = _shrink(solver) >= LEAST_SIGNAL_SHARE
    solver.hessian.finite = False
    if not (self.is_valid and with_hessian):
        return 0
    if sample.set_rough(True):
        _factor_hessian(solver, self.arena.flags(sample.size))
        sample.set_rough(False)
        if _needs_no_more_digits(solver):
            return 0
    return _factor_hessian(solver, solver.dropped)


cdef int _factor_hessian(Solver solver, unsigned char* dropped) except -1:
    with nogil:
        solver.evaluate(&solver.current, True)
        return solver.objective.factor(solver.hessian, dropped, True)


cdef bint _needs_no_more_digits(Solver solver) noexcept:
    """Whether every pivot stands well clear of single precision's rounding and underflow."""
    cdef Py_ssize_t j
    cdef double least = LEAST_ROUGH_PIVOT * solver.objective.total_weight
    for j in range(solver.size):
        if not 0 < solver.hessian.reciprocals[j] * sqrt(least) < 1:
            return False
    return (solver.hessian.finite and solver.hessian.least_share > LEAST_ROUGH_SHARE
            and solver.objective.unit_weight > LEAST_ROUGH_WEIGHT)


cdef double _shrink(Solver solver) except -1 nogil:
    """Keep the share of the way from the null model that is not noise, as James and Stein do."""
    cdef Py_ssize_t j
    cdef double noise = (solver.size - solver.objective.n_intercepts) / 2.0
    cdef double gained = (solver.current.value - solver.null_value) / solver.objective.unit_weight
    if isnan(gained) or noise == 0:
        return 1
    cdef double excess = noise / max(gained, noise)
    solver.objective.default_start(&solver.trial)
    for j in range(solver.size):
        solver.current.params[j] -= excess * (solver.current.params[j] - solver.trial.params[j])
    return 1 - excess

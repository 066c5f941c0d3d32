"""The fit of a subsample, which gives tall data its first step and its first preconditioner."""

from libc.math cimport INFINITY, fabs, isnan
from libc.string cimport memcmp

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.objectives.base cimport Moves
from lbcore._core.solvers.base cimport INVALID
from lbcore._core.solvers.precision cimport evaluate_in_float32, float32_error
from lbcore._core.linalg.thinning cimport Thinned

# A subsample's own sampling error is a gain of 1/2 for each parameter.
cdef double TOL_PER_PARAMETER = 0.05
# As much information as a few rows. Without it a level seen once runs off, and Newton's steps
# on the full data overshoot on the way back.
cdef double PRIOR = 1
cdef double LEAST_SIGNAL_SHARE = 0.25
# What single precision may do to the subsample's Hessian: far less than sampling does.
cdef double ALLOWED_ERROR = 1e-3
# A subsample speaks for the other rows if no pivot differs by more than this share, as one would
# for an outlier that it lacks.
cdef double PIVOT_AGREEMENT = 0.05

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
            if self.has_usable_hessian(self.arena.flags(objective.size)):
                self.preconditioner = thinned = Thinned(objective.size)
                if thinned.fit(objective.pool, self.solver.hessian, n_rows):
                    self.probes = self.arena.doubles(2 * objective.size)
                    return
                self.arena.owned.append(self.solver)
                start = self.solver.current.params
        _fit(self, objective.subsample(), start, objective.hessian_cost < INFINITY)
        self.preconditioner = self.solver.hessian

    cdef bint has_usable_hessian(self, const unsigned char* dropped) noexcept nogil:
        """Whether the subsample has a sound Hessian, with just these parameters aliased."""
        return (self.is_valid and self.solver.hessian.finite and self.solver.hessian.n_weak == 0
                and memcmp(self.solver.dropped, dropped, self.solver.size) == 0)

    cdef void teach_probes(self, Secants secants, const double* params) noexcept nogil:
        """A thinned preconditioner errs most along the intercept and the linear predictor."""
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

    cdef double largest_move(self, const double* direction) except? -1 nogil:
        """The most that a step moves a row of the subsample, or of its own if it has one."""
        cdef Moves moves
        if self.inner is not None:
            return self.inner.largest_move(direction)
        self.solver.objective.moves(direction, &moves)
        return moves.largest

    cdef bint agrees_with(self, Cholesky hessian) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(hessian.size):
            if not (2 * fabs(self.solver.hessian.reciprocals[j] - hessian.reciprocals[j])
                    <= PIVOT_AGREEMENT * hessian.reciprocals[j]):
                return False
        return True

    cdef bint certifies(self, SeparationTest separation, Solver whole) except -1 nogil:
        """Try to prove that the whole has a maximum: first by the inner pilot, which is quicker,
        and last by moving the Hessian to the whole's point."""
        if self.has_moved or not self.has_usable_hessian(whole.dropped):
            return False
        if (self.inner is not None and self.inner.certifies(separation, whole)
                or separation.certifies(whole, self.solver, self.solver.current.params)):
            return True
        self.has_moved = True
        copy(whole.size, whole.current.params, self.solver.current.params)
        self.solver.evaluate(&self.solver.current, True)
        self.solver.objective.factor(self.solver.hessian, whole.dropped, False)
        return separation.certifies(whole, self.solver, whole.current.params)


cdef int _fit(Pilot self, Objective sample, const double* start, bint with_hessian) except -1:
    cdef Solver solver = self.method(sample, tol=TOL_PER_PARAMETER * sample.size, max_iter=MAX_ITER)
    self.solver = solver
    solver.loose_tol, solver.warm = True, start != NULL
    with nogil:
        sample.set_prior(PRIOR * sample.unit_weight)
        solver.run(start)
        sample.set_prior(0)
        self.is_valid = solver.status != INVALID
        if self.is_valid:
            self.is_informative = _shrink(solver) >= LEAST_SIGNAL_SHARE
    self.inner = solver.usable_pilot()
    solver.hessian.finite = False
    self.float32_error = INFINITY
    if not (self.is_valid and with_hessian):
        return 0
    cdef unsigned char* none_dropped = self.arena.flags(sample.size)
    cdef bint suits_float32 = sample.suits_float32()
    with nogil:
        if suits_float32:
            evaluate_in_float32(solver, &solver.current)
            sample.factor(solver.hessian, none_dropped, True)
            self.float32_error = float32_error(solver)
        if not self.float32_error < ALLOWED_ERROR:
            solver.evaluate(&solver.current, True)
            sample.factor(solver.hessian, solver.dropped, True)
    return 0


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

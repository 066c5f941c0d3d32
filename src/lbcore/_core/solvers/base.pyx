"""What every method shares: the points, the test that a step gains, and the results."""

import numpy as np

from libc.math cimport fabs, frexp, isfinite, ldexp
from libc.string cimport memset

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Moves, full_loglik, has_edges, row_loss
from lbcore._core.objectives.conditioning cimport find_basis
from lbcore._core.runtime.memory cimport copy, take, to_array, to_flags, whole_groups
from lbcore._core.solvers.entering cimport enter_domain

STATUS_NAMES = ("converged", "max_iter", "separated", "diverged", "invalid")

# The share of the slope's promise that a step must keep.
cdef double SUFFICIENT = 1e-4
cdef double LONGEST_MOVE = 32
cdef double TELLING_GAIN = 1e-8
cdef double TELLING_TOLS = 100
cdef double VALUE_ROUNDING = 1e-13
cdef double GAIN_ROUNDING = 1e-26
# A dispersion below this share of the typical loss is rounding.
cdef double LEAST_DISPERSION = 1e-16
# With more gain left than this for each parameter, Fisher's step is safer than Newton's.
cdef double NEWTON_GAIN = 1


cdef class Solver:
    """Holds all its work memory, so that `run` can solve problem after problem without the GIL.

    `callback(iteration, objective, params)` sees the start and every step.
    """

    def __init__(self, Objective objective, *, double tol, Py_ssize_t max_iter,
                 bint wants_hessian=False, callback=None):
        cdef Py_ssize_t room = whole_groups(objective.size)
        self.objective = objective
        self.size = objective.size
        self.tol = tol
        self.max_iter = max_iter
        self.wants_hessian = wants_hessian
        self.callback = callback
        self.arena = Arena()
        cdef double* memory = self.arena.doubles(6 * room)
        self.current = Point(take(&memory, room), take(&memory, room), 0)
        self.trial = Point(take(&memory, room), take(&memory, room), 0)
        self.direction = take(&memory, room)
        self.work = take(&memory, room)
        self.dropped = self.arena.flags(2 * room)
        self.infinite = self.dropped + room
        self.hessian = Cholesky(self.size)

    def solve(self, start=None):
        """Run from `start`, in the caller's units, or from the objective's default."""
        cdef double* params = NULL
        if start is not None:
            params = <double*>self.arena.borrow(np.array(start, dtype=np.float64).ravel())
        with nogil:
            if params != NULL:
                self.objective.units.from_caller(params)
            self.run(params)

    @property
    def status_name(self):
        return STATUS_NAMES[self.status]

    @property
    def params(self):
        copy(self.size, self.current.params, self.work)
        self.objective.units.to_caller(self.work)
        return to_array(self.work, self.size)

    @property
    def value(self):
        return self.current.value

    @property
    def loglik(self):
        return full_loglik(self.objective, self.current.value + self.penalty(self.current.params),
                           self.objective.constant())

    @property
    def narrowed(self):
        """A solver that has the same linear predictors from fewer columns, or else itself."""
        return self

    @property
    def is_dropped(self):
        return to_flags(self.dropped, self.size)

    @property
    def is_infinite(self):
        return to_flags(self.infinite, self.size)

    cdef int run(self, const double* start) except -1 nogil:
        """Run from `start`, in the objective's units, or from its default if that is NULL."""
        self.status = RUNNING
        self.n_iter = 0
        self.has_bound = False
        memset(self.dropped, 0, self.size)
        memset(self.infinite, 0, self.size)
        if self.owns_ancillary and self.objective.ancillary is not None and not self.warm:
            self.objective.ancillary.reset()
        if start != NULL:
            copy(self.size, start, self.current.params)
        # A change of basis adds rounding, so it comes before any row is near an edge.
        if self.owns_basis and has_edges(self.objective):
            Solver.factor_bound(self)
        _find_default_start(self)
        if start == NULL:
            copy(self.size, self.trial.params, self.current.params)
        self.iterate(start != NULL)
        return self.alternate()

    cdef int iterate(self, bint has_start) except -1 nogil:
        """Go on from `current` until there is a status. `trial` holds the default start."""
        return 0

    cdef int alternate(self) except -1 nogil:
        """Once there is a status, maximise in turn over any ancillary parameter and the others."""
        while ((self.status == CONVERGED or self.status == SEPARATED)
               and self.improves_ancillary(self.threshold())):
            self.status = RUNNING
            self.go_on()
        return 0

    cdef int go_on(self) except -1 nogil:
        """Evaluate and record the current point, whose objective has changed, and iterate."""
        return self.iterate(False)

    cdef bint improves_ancillary(self, double threshold) except -1 nogil:
        """Say whether it has taken a step, after which `current` must be evaluated again."""
        if not self.owns_ancillary or self.objective.ancillary is None:
            return False
        cdef double before = self.objective.ancillary.value
        if not self.objective.ancillary.improve(self.current.params, threshold, self.noise()):
            return False
        if self.n_iter >= self.max_iter:
            self.objective.ancillary.move_to(before)
            self.status = MAX_ITER
            return False
        self.n_iter += 1
        return True

    cdef bint evaluate(self, Point* point, bint with_hessian) except -1 nogil:
        """Say whether the result is finite. The Hessian goes to `hessian`, not yet factored."""
        cdef Py_ssize_t j
        cdef bint finite
        self.objective.evaluate(point, self.hessian.matrix() if with_hessian else NULL)
        finite = isfinite(point.value) != 0
        for j in range(self.size):
            finite &= isfinite(point.gradient[j]) != 0
        return finite

    cdef int evaluate_hessian(self) except -1 nogil:
        """At the current point, whose value stays as recorded: a new sum could round lower."""
        cdef double value = self.current.value
        self.evaluate(&self.current, True)
        self.current.value = value
        return 0

    cdef int factor_hessian(self) except -1 nogil:
        """Factor the one just evaluated at `current`, or the expected information if need be."""
        self.objective.factor(self.hessian, self.dropped, False)
        self.is_indefinite = self.objective.needs_fisher_scoring and self.hessian.is_indefinite
        if self.objective.needs_fisher_scoring and (self.hessian.n_weak or not (
                self.propose(self.hessian) < NEWTON_GAIN * self.size * self.unit())):
            self.objective.scores.expected_information(self.current.params, self.hessian.matrix())
            self.objective.penalty.add_curvature(self.hessian.matrix())
            self.objective.factor(self.hessian, self.dropped, False)
        return 0

    cdef bint try_step(self, double length, bint with_hessian) except -1 nogil:
        copy(self.size, self.current.params, self.trial.params)
        add_multiple(self.size, length, self.direction, self.trial.params)
        return self.evaluate(&self.trial, with_hessian)

    cdef bint gains_enough(self, double length) noexcept nogil:
        """Judge the trial step by its value, or by its slopes where values are only noise."""
        cdef double promised = length * dot(self.size, self.current.gradient, self.direction)
        cdef double gained = self.trial.value - self.current.value
        cdef double left
        if fabs(gained) > self.noise():
            return gained > 0 and gained >= SUFFICIENT * promised
        left = length * dot(self.size, self.trial.gradient, self.direction)
        if promised > 0 and left >= -0.8 * promised:
            # The slopes show a rise, so a lower value is rounding.
            self.trial.value = max(self.trial.value, self.current.value)
            return True
        return False

    cdef double safe_length(self) except -1 nogil:
        """How far `direction` can be followed, up to 1, before the edge of the domain."""
        if self.objective.domain is None:
            return 1
        return 1 / max(1.0, self.objective.domain.overshoot(self.current.params, self.direction))

    cdef double sensible_length(self) except -1 nogil:
        """A power of two that tames a direction from a Hessian that has all but vanished."""
        cdef Moves step, position
        cdef double longest = LONGEST_MOVE * self.objective.scales.move
        cdef int exponent
        self.objective.moves(self.direction, &step)
        if not step.largest > longest:
            return 1
        self.objective.moves(self.current.params, &position)
        frexp(max(longest, position.largest) / step.largest, &exponent)
        return min(ldexp(1, exponent), 1)

    cdef int accept(self) except -1 nogil:
        """Move to the trial point, leaving the point before in `trial`."""
        self.current, self.trial = self.trial, self.current
        self.n_iter += 1
        return self.record()

    cdef int record(self) except -1 nogil:
        if self.callback is not None:
            with gil:
                self.callback(self.n_iter, self.current.value, self.params)
        return self.objective.pool.poll()

    cdef bint factor_bound(self) except -1 nogil:
        """Factor the bound, once, which also finds the aliased parameters and zeroes them.

        Say whether that has changed the basis, of which only `current.params` is then aware.
        """
        cdef bint is_rebased = False
        if self.has_bound:
            return False
        if self.bound is None:
            with gil:
                self.bound = self.objective.new_bound(self.needs_exact_bound)
        self.objective.factor_bound(self.bound, self.dropped)
        if self.owns_basis and self.bound.has_small_pivots():
            is_rebased = find_basis(self.objective, self.bound, self.dropped, self.current.params)
        self.bound.zero_dropped(self.current.params)
        self.has_bound = True
        return is_rebased

    cdef double propose(self, Preconditioner preconditioner) noexcept nogil:
        """Point `direction` at the maximum of the preconditioner's quadratic; return its gain."""
        copy(self.size, self.current.gradient, self.direction)
        preconditioner.solve(self.direction)
        return dot(self.size, self.current.gradient, self.direction) / 2

    cdef bint is_telling(self, double slope) noexcept nogil:
        """Whether rows of ordinary size have much to gain by such a slope, whatever an outlier's
        curvature says."""
        slope *= self.objective.scales.move / self.objective.scales.loss
        return (slope / self.objective.unit_weight) * (slope / self.objective.total_weight) > max(
            TELLING_GAIN, TELLING_TOLS * self.threshold() / row_loss(self.objective))

    cdef double size_of_value(self) noexcept nogil:
        return fabs(self.current.value) + self.objective.total_weight * self.objective.row_rounding

    cdef double noise(self) noexcept nogil:
        return noise_in(self.size_of_value())

    cdef double unit(self) noexcept nogil:
        """The gain that stands for 1 in the log-likelihood of rows with weights of 1."""
        if self.objective.dispersion is None:
            return self.objective.unit_weight
        return self.objective.unit_weight * rough_dispersion(
            self.objective.dispersion.saturated - self.current.value, self.objective.total_weight,
            self.objective.scales.loss)

    cdef double threshold(self) noexcept nogil:
        """The remaining gain at which to stop: `tol`, unless rounding hides so little."""
        cdef double wanted = self.tol * self.unit()
        if not self.loose_tol:
            wanted = min(wanted, self.objective.greatest_tol * self.objective.unit_weight)
        return max(wanted, least_gain(self.noise()))

    cdef double penalty(self, const double* params) noexcept nogil:
        return self.objective.penalty.apply(params, NULL)


cpdef double noise_in(double size_of_value) noexcept nogil:
    """How much of a value may be rounding."""
    return VALUE_ROUNDING * size_of_value


cpdef double least_gain(double noise) noexcept nogil:
    """The least that a gradient can show, where values have this noise."""
    return GAIN_ROUNDING / VALUE_ROUNDING * noise


cpdef double rough_dispersion(double below_saturated, double total_weight,
                              double typical_loss) noexcept nogil:
    """The mean deviance, by which gains are judged in a family that has a dispersion."""
    return max(2 * below_saturated / total_weight, LEAST_DISPERSION * typical_loss)


cdef int _find_default_start(Solver self) except -1 nogil:
    """Leave it in `trial`, and its value, if that is known, in `current` too."""
    cdef Point spare = Point(self.direction, self.current.gradient, 0)
    self.objective.default_start(&self.trial)
    if self.objective.domain is not None and not isfinite(self.trial.value):
        enter_domain(self.objective, &self.trial, &spare, self.hessian)
    self.null_value = self.current.value = self.trial.value
    return 0

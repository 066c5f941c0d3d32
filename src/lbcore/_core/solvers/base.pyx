"""What every method shares: the points, the test that a step gains, and the results."""

import numpy as np

from libc.math cimport fabs, frexp, isfinite, ldexp
from libc.string cimport memset

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Moves
from lbcore._core.objectives.conditioning cimport find_basis
from lbcore._core.runtime.memory cimport copy, take, to_array, to_flags, whole_groups

STATUS_NAMES = ("converged", "max_iter", "separated", "diverged", "invalid")

# The share of the slope's promise that a step must keep.
cdef double SUFFICIENT = 1e-4
cdef double LONGEST_MOVE = 32
cdef double TELLING_GAIN = 1e-8
cdef double TELLING_TOLS = 100
cdef double VALUE_ROUNDING = 1e-13
cdef double GAIN_ROUNDING = 1e-26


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
        return self.current.value + self.penalty(self.current.params) + self.objective.constant()

    @property
    def null_loglik(self):
        return self.null_value + self.objective.constant()

    @property
    def is_dropped(self):
        return to_flags(self.dropped, self.size)

    @property
    def is_infinite(self):
        return to_flags(self.infinite, self.size)

    def statistics(self):
        """The numbers that the objective reports at the current point."""
        if self.objective.statistics is None:
            return []
        cdef double* out = self.arena.doubles(self.objective.statistics.count)
        with nogil:
            self.objective.statistics.write(self.current.params, out)
        return to_array(out, self.objective.statistics.count).tolist()

    cdef int run(self, const double* start) except -1 nogil:
        """Run from `start`, in the objective's units, or from its default if that is NULL."""
        self.status = RUNNING
        self.n_iter = 0
        self.has_bound = False
        memset(self.dropped, 0, self.size)
        memset(self.infinite, 0, self.size)
        self.objective.default_start(&self.trial)
        self.null_value = self.current.value = self.trial.value
        copy(self.size, start if start != NULL else <const double*>self.trial.params,
             self.current.params)
        return self.iterate(start != NULL)

    cdef int iterate(self, bint has_start) except -1 nogil:
        """Go on from `current` until there is a status. `trial` holds the default start."""
        return 0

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

    cdef double sensible_length(self) except -1 nogil:
        """A power of two that tames a direction from a Hessian that has all but vanished."""
        cdef Moves step, position
        cdef int exponent
        self.objective.moves(self.direction, &step)
        if not step.largest > LONGEST_MOVE:
            return 1
        self.objective.moves(self.current.params, &position)
        frexp(max(LONGEST_MOVE, position.largest) / step.largest, &exponent)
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
        cdef double unit = self.objective.unit_weight
        return (slope / unit) * (slope / self.objective.total_weight) > max(
            TELLING_GAIN, TELLING_TOLS * self.threshold() / unit)

    cdef double size_of_value(self) noexcept nogil:
        return fabs(self.current.value) + self.objective.total_weight * self.objective.row_rounding

    cdef double noise(self) noexcept nogil:
        return VALUE_ROUNDING * self.size_of_value()

    cdef double threshold(self) noexcept nogil:
        """The remaining gain at which to stop: `tol`, unless rounding hides so little."""
        return max(self.tol * self.objective.unit_weight,
                   GAIN_ROUNDING / VALUE_ROUNDING * self.noise())

    cdef double penalty(self, const double* params) noexcept nogil:
        return self.objective.penalty.apply(params, NULL)

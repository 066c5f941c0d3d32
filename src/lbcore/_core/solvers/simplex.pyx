"""Newton's methods on the simplex: the same loop and step lengths, with other parts fitted.

The objective keeps its own Hessian, on a working set: simplex.pyi lists what it must offer.
"""

import numpy as np

from lbcore._core.solvers.active_set import simplex_step
from lbcore._core.solvers.methods import new_solver

from libc.math cimport log1p

from lbcore._core.kernels.products cimport dot
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective, Point, is_tall
from lbcore._core.runtime.memory cimport Arena, copy, reserve
from lbcore._core.runtime.threads cimport ThreadPool
from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport CONVERGED, MAX_ITER, Solver
from lbcore._core.solvers.newton cimport Newton
from lbcore._core.solvers.published cimport Published

# The bound on the gain is linear in the gradient, so rounding hides less than this for each row.
cdef double BOUND_ROUNDING = 1e-13
cdef double PILOT_TOL_PER_ROW = 3e-2
cdef double SURROGATE_TOL_PER_ROW = 1e-5
# With less gain than this left, Newton's own step does as well as a surrogate's.
cdef double SURROGATE_GAIN = 0.5
# A working set is stale if its steepest slope is less than this share of the steepest of all.
cdef double STALE = 0.1
cdef double SHORT_OF_THE_FACE = 0.9
# Beside a row as starved as this, all the others are rounding in the quadratic programme.
cdef double OVERWHELMING = 1e13

cdef enum:
    PILOT_MAX_ITER = 30
    MOST_SURROGATES = 3
    DEFAULT_MAX_ITER = 1000


def new_simplex_solver(Objective objective, str method, *, max_iter, callback=None, **options):
    """A solver whose steps keep to the simplex, and which stops on the bound on the gain."""
    cdef Published solver
    if callback is not None:
        options["callback"] = lambda iteration, value, params: callback(
            iteration, value + objective.constant(), params)
    if method == "auto":
        solver = _PilotedNewton(
            objective, max_iter=DEFAULT_MAX_ITER if max_iter is None else max_iter, **options)
    else:
        solver = new_solver(objective, method, max_iter=max_iter, **options)
    objective.caps_curvature = method == "auto"
    solver.hessian = _Direction(objective, solver.tol)
    solver.bound = _EmDirection(solver.hessian)
    solver.convergence_check = _ConvergenceCheck(objective, tol=solver.tol, max_iter=0)
    solver.convergence_check.hessian = solver.hessian
    return solver


def reached(Solver solver):
    """The expansion at the solver's last point; None if the start had no finite one."""
    return (<_Direction>solver.hessian).here


cpdef double gain_bound(Objective objective, expansion):
    """By Jensen's inequality, no weights have a log-likelihood higher by more than this."""
    return objective.total_weight * log1p(max(expansion.slopes.max(), 0) / objective.total_weight)


cdef object _loose_maximum(Objective sample, double tol_per_row, start):
    cdef Solver solver = new_simplex_solver(
        sample, "auto", tol=tol_per_row * sample.n_rows, max_iter=PILOT_MAX_ITER)
    solver.warm = True
    solver.solve(start)
    return reached(solver)


cdef class _Direction(Cholesky):
    """Stands in for the Hessian's factor: solving gives the quadratic's best feasible step."""

    cdef Objective objective
    cdef double goal
    cdef object here
    cdef double gain
    cdef const double* params
    cdef double* step

    def __init__(self, Objective objective, double tol):
        Cholesky.__init__(self, objective.size)
        self.objective = objective
        self.goal = max(tol * objective.unit_weight, BOUND_ROUNDING * objective.total_weight)
        self.step = self.arena.doubles(self.size)

    cdef double* matrix(self) except NULL nogil:
        """The objective keeps its own Hessian, so no square of the full order is needed."""
        return reserve(&self.matrix_buffer, 1)

    cdef int factor(self, ThreadPool pool, unsigned char* dropped,
                    bint may_drop) except -1 with gil:
        self.here = self.objective.latest
        self.params = Arena().borrow(self.here.params)
        self.objective.working_set.learn(self.here)
        self.gain = gain_bound(self.objective, self.here)
        step = self.best_step() if self.gain > self.goal else np.zeros(self.size)
        copy(self.size, Arena().borrow(step), self.step)
        return 0

    cdef object best_step(self):
        objective = self.objective
        here = self.here
        if here.slopes[here.members].max() < STALE * here.slopes.max():
            here = objective.expand(here.params, objective.working_set.members(here.params),
                                    objective.caps_curvature)
            objective.working_set.learn(here)
        slopes, weights = here.slopes[here.members], here.params[here.members]
        if here.lump_mass:
            slopes = np.append(slopes, (here.lump * here.slopes).sum())
            weights = np.append(weights, here.lump_mass)
        moves = simplex_step(here.hessian, slopes, weights, objective.total_weight, objective.pool)
        step = here.params * (moves[len(moves) - 1] / here.lump_mass if here.lump_mass else 0)
        step[here.members] = moves[:len(here.members)]
        return step if (step * here.slopes).sum() > 0 else np.zeros(self.size)

    cdef void solve(self, double* vector) noexcept nogil:
        copy(self.size, self.step, vector)


cdef class _EmDirection(Preconditioner):
    """Stands in for the bound: the EM algorithm's step, which never loses."""

    cdef _Direction newton

    def __init__(self, _Direction newton):
        self.size = newton.size
        self.newton = newton

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = self.newton.objective.total_weight
        for j in range(self.size):
            vector[j] = self.newton.params[j] * max(vector[j] / total, -1)


cdef class _ConvergenceCheck(Auto):
    """Judges the solver's point by the bound on the gain, which needs no further pass."""

    cdef int iterate(self, bint has_start) except -1 nogil:
        self.gain = (<_Direction>self.hessian).gain
        self.status = CONVERGED if self.gain <= (<_Direction>self.hessian).goal else MAX_ITER
        return 0


cdef class _PilotedNewton(Newton):
    """Starts from a subsample's maximum, and caps the curvature of rows that a step has starved.

    Without the cap, Newton's method can only double such a row's density at each step.
    """

    cdef bint doubts_start
    cdef int surrogates_left

    cdef int iterate(self, bint has_start) except -1 nogil:
        self.doubts_start = has_start and not self.warm
        self.surrogates_left = MOST_SURROGATES
        if not has_start and self.max_iter > 0:
            self.choose_start(self.current.params)
        return Newton.iterate(self, has_start)

    cdef int choose_start(self, double* params) except -1 with gil:
        start = self.pilot_weights() if is_tall(self.objective) else None
        if start is None:
            start = np.full(self.size, 1.0 / self.size)
        copy(self.size, Arena().borrow(start), params)
        return 0

    cdef object pilot_weights(self):
        cdef Objective sample = self.objective.subsampling.draw()
        cdef double n_rows = sample.n_rows
        end = _loose_maximum(sample, PILOT_TOL_PER_ROW, None)
        if end is None:
            return None
        self.objective.working_set.learn(
            end._replace(members=np.flatnonzero(end.params > 1 / n_rows)))
        # Every component keeps some weight, for the rows that the subsample has missed.
        return (end.params * (n_rows - 1) + 1.0 / self.size) / n_rows

    cdef bint advance(self) except -1 nogil:
        if self.doubts_start:
            self.doubts_start = False
            if self.current.value <= self.value_at_equal_weights() + self.noise():
                self.choose_start(self.trial.params)
                return self.trial_is_higher() or Newton.advance(self)
        if self.surrogates_left and self.try_surrogate():
            self.surrogates_left -= 1
            return True
        self.surrogates_left = 0
        return Newton.advance(self)

    cdef double value_at_equal_weights(self) except? -1 with gil:
        return self.objective.null_value

    cdef bint try_surrogate(self) except -1 nogil:
        if (dot(self.size, self.current.gradient, self.direction) / 2
                < SURROGATE_GAIN * self.objective.unit_weight):
            return False
        return self.aim_at_surrogate() and self.trial_is_higher()

    cdef bint aim_at_surrogate(self) except -1 with gil:
        surrogate = self.objective.surrogate()
        end = surrogate and _loose_maximum(surrogate, SURROGATE_TOL_PER_ROW, self.params)
        if end is None:
            return False
        self.objective.working_set.learn(end)
        copy(self.size, Arena().borrow(end.params), self.trial.params)
        return True

    cdef bint trial_is_higher(self) except -1 nogil:
        return self.evaluate(&self.trial, True) and self.trial.value > self.current.value

    cdef bint halve(self) except -1 nogil:
        cdef Py_ssize_t j
        if self.try_step(1, True) and self.gains_enough(1):
            return True
        # A whole step mostly fails by leaving a row with nothing, which nearly all of it does not.
        for j in range(self.size):
            self.direction[j] *= SHORT_OF_THE_FACE
        return Newton.halve(self)

    cdef bint gains_enough(self, double length) noexcept nogil:
        cdef double before = self.hunger(&self.current)
        if self.hunger(&self.trial) > max(before, OVERWHELMING):
            return False
        # A starved row's slope promises far more than its logarithm can keep.
        if before > 1 and self.trial.value - self.current.value > self.noise():
            return True
        return Newton.gains_enough(self, length)

    cdef double hunger(self, Point* point) noexcept nogil:
        """The share by which the EM algorithm would raise the weight that it raises most."""
        cdef Py_ssize_t j
        cdef double steepest = 0
        for j in range(self.size):
            steepest = max(steepest, point.gradient[j])
        return steepest / self.objective.total_weight

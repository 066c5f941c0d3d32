"""The solvers for a function that need not be concave: a second-order check has the last word."""

from lbcore._core.solvers.methods import new_solver

from lbcore._core.kernels.products cimport dot
from lbcore._core.objectives.base cimport Moves, Objective
from lbcore._core.runtime.memory cimport Arena, copy, to_array
from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport (
    CONVERGED, DIVERGED, INVALID, MAX_ITER, RUNNING, Solver, Status)
from lbcore._core.solvers.published cimport Published
from lbcore._core.solvers.separation cimport SeparationTest

# A step that keeps this share of its slope is far too short.
cdef double STILL_STEEP = 0.9
cdef double STRETCH = 4
cdef double RUNAWAY = 1e100

cdef enum:
    MOST_STRETCHES = 200  # enough for a straight line to pass RUNAWAY
    DEFAULT_MAX_ITER = 10000


def new_checked_solver(second_order, Objective objective, str method, *, max_iter, **options):
    cdef _Climber climber
    cdef _ConvergenceCheck convergence_check
    cdef Published solver
    if method == "auto":
        climber = _Climber(objective, max_iter=DEFAULT_MAX_ITER if max_iter is None else max_iter,
                           **options)
        climber.second_order = second_order
        climber.separation = _Deferred(objective.size)
        return climber
    solver = new_solver(objective, method, max_iter=max_iter, **options)
    convergence_check = _ConvergenceCheck(objective, tol=solver.tol, max_iter=0)
    convergence_check.second_order = second_order
    solver.convergence_check = convergence_check
    return solver


cdef class _Deferred(SeparationTest):
    """Ends the climb wherever the solver sees no more to gain."""

    cdef bint certifies(self, Solver solver, Solver witness, const double* anchor) except -1 nogil:
        return False

    cdef Status judge(self, Solver solver, double gain, bint exact,
                      bint stuck) except? INVALID nogil:
        return CONVERGED


cdef class _ConvergenceCheck(Auto):
    cdef object second_order

    cdef int iterate(self, bint has_start) except -1 nogil:
        # Being asked to run on is a question about separation, which has no meaning here.
        if self.max_iter > 0:
            self.status = MAX_ITER
            return 0
        return self.consult()

    cdef int consult(self) except -1 with gil:
        finding = self.second_order.check(to_array(self.current.params, self.size))
        self.status = CONVERGED if finding.kind == "maximum" else MAX_ITER
        self.gain = 0 if finding.is_final else max(finding.gain, 2 * self.second_order.tol, 1e-25)
        return 0


cdef class _Climber(Auto):
    """The default method, begun anew from any higher point that the check finds."""

    cdef object second_order

    cdef int iterate(self, bint has_start) except -1 nogil:
        Auto.iterate(self, False)
        while self.status == CONVERGED and self.move_on():
            Auto.iterate(self, False)
        return 0

    cdef bint move_on(self) except -1 with gil:
        finding = self.second_order.check(to_array(self.current.params, self.size))
        if finding.kind == "maximum":
            return False
        if finding.higher is None or self.n_iter >= self.max_iter:
            self.status = MAX_ITER
            return False
        copy(self.size, Arena().borrow(finding.higher), self.current.params)
        self.n_iter += 1
        self.status = RUNNING
        return True

    cdef int record(self) except -1 nogil:
        cdef Moves position
        self.objective.moves(self.current.params, &position)
        if self.n_iter > 0 and max(position.largest, self.current.value) > RUNAWAY:
            self.status = DIVERGED
        return Auto.record(self)

    cdef bint try_step(self, double length, bint with_hessian) except -1 nogil:
        """Stretch a whole step while the slope holds up, as it does where there is no curvature."""
        cdef double slope = dot(self.size, self.current.gradient, self.direction)
        cdef double best, stretch = 1
        cdef int _
        if not Auto.try_step(self, length, with_hessian):
            return False
        for _ in range(MOST_STRETCHES if length == 1 else 0):
            best = self.trial.value
            if (best < self.current.value or best > RUNAWAY
                    or dot(self.size, self.trial.gradient, self.direction) < STILL_STEEP * slope):
                break
            if not (Auto.try_step(self, stretch * STRETCH, with_hessian)
                    and self.trial.value >= best):
                Auto.try_step(self, stretch, with_hessian)
                break
            stretch *= STRETCH
        return True

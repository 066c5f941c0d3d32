"""The fit of a subsample, which gives tall data its first step, its first preconditioner and
its leave to sum the Hessian in single precision."""

from libc.math cimport INFINITY, cos, sqrt
from libc.string cimport memcmp

from lbcore._core.kernels.products cimport dot
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Objective
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.base cimport INVALID

# A subsample's own sampling error is a gain of 1/2 for each parameter.
cdef double TOL_PER_PARAMETER = 0.05
# What single precision may do to the subsample's Hessian: far less than sampling does.
cdef double ALLOWED_ERROR = 1e-3
# Of an entry, beside its diagonal ones, if every block of rows rounds the same way.
cdef double ENTRY_ERROR = 1e-7
# For each row, a diagonal entry that is clear of underflow.
cdef double LEAST_DIAGONAL = 1e-12

cdef enum:
    MAX_ITER = 30
    POWER_ROUNDS = 4


cdef class Pilot:
    """`method` is the solver's class. A subsample that is itself tall has a pilot of its own."""

    def __init__(self, Objective sample, method):
        self.solver = method(sample, tol=TOL_PER_PARAMETER * sample.size, max_iter=MAX_ITER)
        self.solver.loose_tol = self.solver.owns_ancillary = True
        self.float32_error, self.none_dropped = INFINITY, self.solver.arena.flags(sample.size)

    cdef int fit(self) except -1:
        with nogil:
            self.solver.run(NULL)
            self.solver.hessian.finite = False
            if self.solver.status == INVALID or self.solver.objective.hessian_cost == INFINITY:
                return 0
            _form_hessian(self, self.solver)
        self.inner, self.is_unsteady = self.solver.usable_pilot()
        return 0

    cdef int move_to(self, const double* params) except -1 nogil:
        """Form the Hessian there, in place of a fit."""
        copy(self.solver.size, params, self.solver.current.params)
        return _form_hessian(self, self.solver)

    cdef bint has_usable_hessian(self, const unsigned char* dropped) noexcept nogil:
        """Whether the subsample's is sound, with just these parameters aliased."""
        return (self.solver.hessian.finite and self.solver.hessian.n_weak == 0
                and self.solver.hessian.n_small == 0
                and memcmp(self.solver.dropped, dropped, self.solver.size) == 0)

    cdef bint certifies(self, SeparationTest test, Solver whole) except -1 nogil:
        """Try to prove that the whole has a maximum: first by the inner pilot, which is quicker,
        and last by moving the Hessian to the whole's point."""
        if self.has_moved or not self.has_usable_hessian(whole.dropped):
            return False
        if (self.inner is not None and self.inner.certifies(test, whole)
                or test.certifies(whole, self.solver, self.solver.current.params)):
            return True
        self.has_moved = True
        copy(whole.size, whole.current.params, self.solver.current.params)
        self.solver.evaluate(&self.solver.current, True)
        self.solver.objective.factor(self.solver.hessian, whole.dropped, False)
        return test.certifies(whole, self.solver, self.solver.current.params)


cdef int _form_hessian(Pilot self, Solver solver) except -1 nogil:
    if solver.objective.subsampling.suits_float32:
        evaluate_in_float32(solver, &solver.current)
        solver.objective.factor(solver.hessian, self.none_dropped, True)
        self.float32_error = float32_error(solver)
    if not self.float32_error < ALLOWED_ERROR:
        solver.evaluate(&solver.current, True)
        solver.objective.factor(solver.hessian, solver.dropped, True)
    return 0


cdef bint evaluate_in_float32(Solver solver, Point* point) except -1 nogil:
    """`Solver.evaluate` with a float32 Hessian. The value and the gradient lose nothing."""
    solver.objective.subsampling.set_float32(True)
    cdef bint is_finite = Solver.evaluate(solver, point, True)
    solver.objective.subsampling.set_float32(False)
    return is_finite


cdef double float32_error(Solver solver) noexcept nogil:
    """The relative error that single precision could put in the factored Hessian's inverse."""
    cdef Py_ssize_t j
    cdef double least = (LEAST_DIAGONAL * solver.objective.total_weight
                         / solver.objective.unit_weight)
    for j in range(solver.size):
        if solver.hessian.dropped[j] or not least < solver.hessian.diagonals[j] < INFINITY:
            return INFINITY
    return ENTRY_ERROR * _magnification(solver.hessian, solver.work)


cdef double _magnification(Cholesky hessian, double* vector) noexcept nogil:
    """The inverse's largest eigenvalue with the diagonal scaled to 1, by the power method.

    An eigenvalue that stands far above the rest, as a dangerous one does, shows at once.
    """
    cdef Py_ssize_t j, size = hessian.size
    cdef double length = 1
    cdef int _
    for j in range(size):
        vector[j] = cos(j * j)
    for _ in range(POWER_ROUNDS):
        for j in range(size):
            vector[j] *= sqrt(hessian.diagonals[j]) / length
        hessian.solve(vector)
        for j in range(size):
            vector[j] *= sqrt(hessian.diagonals[j])
        length = sqrt(dot(size, vector, vector))
    return length

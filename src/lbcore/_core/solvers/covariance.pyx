"""The covariance of the estimates, from a solver that has kept its final Hessian."""

import numpy as np

from libc.math cimport INFINITY, NAN

from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport copy, release, reserve
from lbcore._core.solvers.base cimport CONVERGED

_KINDS = {"model": MODEL, "expected": EXPECTED, "robust": ROBUST}
cdef double ZERO_SHARE = 1e-9


cdef class Covariance:
    """`clusters` has a code for each row of the table."""

    def __init__(self, str kind, const int[::1] clusters=None):
        self.kind = _KINDS[kind]
        self.clusters = clusters

    def __dealloc__(self):
        release(&self.room)

    def of(self, Solver solver):
        matrix = np.empty((solver.size, solver.size))
        cdef double[:, ::1] view = matrix
        with nogil:
            self.compute(solver, &view[0, 0])
        return matrix

    cdef int compute(self, Solver solver, double* out) except -1 nogil:
        """In the caller's units, with zeros for dropped parameters, and NaN where an error
        would be only rounding."""
        # As in R, the sandwich's bread is the expected information.
        if _fill_information(solver, self.kind != MODEL):
            solver.objective.penalty.add_curvature(solver.hessian.matrix())
            solver.objective.factor(solver.hessian, solver.dropped, False)
        cdef Py_ssize_t j, size = solver.size
        cdef double* least = solver.direction
        for j in range(size):
            least[j] = INFINITY if _is_weak(solver, j) else -1
        solver.hessian.invert(out)
        if self.kind == ROBUST:
            _make_sandwich(self, solver, out)
        solver.objective.units.matrix_to_caller(out, True)
        if self.kind == ROBUST:
            _raise_to_zero_sandwich(self, solver, least)
        for j in range(size if solver.status == CONVERGED else 0):
            if out[j * size + j] < least[j]:
                _blank(size, j, out)
        return 0


cdef inline bint _is_weak(Solver solver, Py_ssize_t j) noexcept nogil:
    return solver.hessian.weak[j] and solver.objective.penalty.ridge[j] == 0


cdef int _raise_to_zero_sandwich(Covariance self, Solver solver, double* least) except -1 nogil:
    """Scores that must cancel at the maximum leave at most twice the gain left, as a share of the
    model's variance."""
    cdef Py_ssize_t j, size = solver.size
    cdef double* model = reserve(&self.room, size * size)
    cdef double share = max(ZERO_SHARE * solver.unit(), 4 * solver.threshold())
    solver.hessian.invert(model)
    solver.objective.units.matrix_to_caller(model, True)
    for j in range(size):
        least[j] = max(least[j], share * model[j * size + j])
    return 0


cdef void _blank(Py_ssize_t size, Py_ssize_t j, double* matrix) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        matrix[j * size + k] = matrix[k * size + j] = NAN


cdef bint _fill_information(Solver solver, bint is_expected) except -1 nogil:
    """Write the information over the solver's Hessian, unless the two are the same."""
    cdef Point point = Point(solver.current.params, solver.work, 0)
    if is_expected and solver.objective.scores.has_expected:
        solver.objective.scores.expected_information(point.params, solver.hessian.matrix())
    elif is_expected and solver.objective.has_local_maxima or solver.objective.needs_fisher_scoring:
        solver.objective.log_likelihood(&point, solver.hessian.matrix())
    else:
        return False
    return True


cdef int _make_sandwich(Covariance self, Solver solver, double* bread) except -1 nogil:
    cdef Py_ssize_t size = solver.size
    cdef double* meat = solver.hessian.matrix()
    cdef double* half = reserve(&self.room, size * size)
    cdef const int* clusters = NULL
    if self.clusters is not None:
        clusters = &self.clusters[0]
    solver.objective.scores.scatter(solver.current.params, clusters, meat)
    mirror_lower(size, meat)
    blas.gemm(c"N", c"N", size, size, size, 1, bread, size, meat, size, 0, half, size)
    blas.gemm(c"N", c"N", size, size, size, 1, half, size, bread, size, 0, meat, size)
    copy(size * size, meat, bread)
    return 0

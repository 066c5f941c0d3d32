"""The covariance of the estimates, from a solver that has kept its final Hessian."""

import numpy as np

from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport copy, release, reserve

_KINDS = {"model": MODEL, "expected": EXPECTED, "robust": ROBUST}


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
        """In the caller's units, with zeros for dropped parameters."""
        # As in R, the sandwich's bread is the expected information.
        if self.kind != MODEL and _fill_information(solver):
            solver.objective.penalty.add_curvature(solver.hessian.matrix())
            solver.objective.factor(solver.hessian, solver.dropped, False)
        solver.hessian.invert(out)
        if self.kind == ROBUST:
            _make_sandwich(self, solver, out)
        solver.objective.units.matrix_to_caller(out, True)
        return 0


cdef bint _fill_information(Solver solver) except -1 nogil:
    """Write the expected information over the solver's Hessian, unless the two are the same."""
    cdef Point point = Point(solver.current.params, solver.work, 0)
    if solver.objective.scores.expected_information(point.params, solver.hessian.matrix()):
        return True
    if solver.objective.has_local_maxima:
        solver.objective.log_likelihood(&point, solver.hessian.matrix())
    return solver.objective.has_local_maxima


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

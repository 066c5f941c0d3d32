"""The covariance of the estimates, from a solver that has kept its final Hessian."""

import numpy as np

from libc.math cimport INFINITY, NAN

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.leverage cimport (
    EXACT_ROWS, OVER_REST, OVER_SQUARED_REST, LeveragedScores, write_whitener)
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport clear, copy, release, reserve
from lbcore._core.solvers.base cimport CONVERGED

_KINDS = {"model": MODEL, "expected": EXPECTED, "robust": ROBUST, "HC1": HC1, "HC2": HC2,
          "HC3": HC3}
cdef double ZERO_SHARE = 1e-9


cdef class Covariance:
    """`clusters` has, for each clustering, a code for each row of the table.

    Clustering m - 1 crosses the caller's columns of labels whose bits are set in m. HC2 and HC3
    take none, and need `LeveragedScores`.
    """

    def __init__(self, str kind, const int[:, ::1] clusters=None):
        self.kind = _KINDS[kind]
        self.clusters = clusters

    def __dealloc__(self):
        release(&self.room)

    def of(self, Solver solver):
        matrix = np.empty((solver.size, solver.size))
        cdef double[:, ::1] view = matrix
        if solver.size:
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
        if self.kind >= ROBUST:
            _make_sandwich(self, solver, out, least)
        solver.objective.units.matrix_to_caller(out, True)
        for j in range(size):
            # Clusters in several ways can give a negative variance.
            if out[j * size + j] < (least[j] if solver.status == CONVERGED else 0):
                _blank(size, j, out)
        return 0


cdef inline bint _is_weak(Solver solver, Py_ssize_t j) noexcept nogil:
    return solver.hessian.weak[j] and solver.objective.penalty.ridge[j] == 0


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


cdef int _make_sandwich(Covariance self, Solver solver, double* bread,
                        double* least) except -1 nogil:
    """Raise `least` to the variance, in the caller's units, that would mean nothing."""
    cdef Py_ssize_t j, size = solver.size, area = size * size, n_exact = 0
    cdef double* meat = solver.hessian.matrix()
    cdef double* work = reserve(&self.room, area * (1 + (self.kind >= HC2)))
    # Scores that must cancel at the maximum leave at most twice the gain left, as a share of the
    # model's variance.
    cdef double share = max(ZERO_SHARE * solver.unit(), 4 * solver.threshold())
    copy(area, bread, work)
    solver.objective.units.matrix_to_caller(work, True)
    for j in range(size):
        least[j] = max(least[j], share * work[j * size + j])
    if self.kind >= HC2:
        write_whitener(solver.hessian, work + area)
        n_exact = (<LeveragedScores>solver.objective.scores).sum_terms(
            solver.current.params, OVER_REST if self.kind == HC2 else OVER_SQUARED_REST,
            work + area, meat)
        if n_exact:
            _mark_exact(solver, bread, work + area, work, least)
    else:
        _sum_scores(self, solver, work, meat)
    _enclose(size, bread, meat, work)
    copy(area, meat, bread)
    return 0


cdef int _sum_scores(Covariance self, Solver solver, double* work, double* meat) except -1 nogil:
    """With clusters in several ways, this is Cameron, Gelbach and Miller's alternating sum."""
    cdef Py_ssize_t j, m, size = solver.size
    cdef double count, factor, n_obs = 0, freedom = 0
    cdef bint is_clustered = self.clusters is not None
    if self.kind == HC1:
        n_obs = freedom = (<Regression>solver.objective).n_obs
        for j in range(size):
            freedom -= not solver.dropped[j]
    clear(size * size, meat)
    for m in range(self.clusters.shape[0] if is_clustered else 1):
        count = solver.objective.scores.scatter(
            solver.current.params, &self.clusters[m, 0] if is_clustered else NULL, work)
        count = count if is_clustered else n_obs
        factor = _sign(m + 1)
        if self.kind == HC1:
            factor *= count / (count - 1) * (n_obs - 1) / freedom if freedom > 0 else NAN
        add_multiple(size * size, factor, work, meat)
    return 0


cdef double _sign(Py_ssize_t bits) noexcept nogil:
    """1 for an odd number of bits, and otherwise -1."""
    return -_sign(bits & (bits - 1)) if bits else -1


cdef int _mark_exact(Solver solver, double* bread, double* whitener, double* matrix,
                     double* least) except -1 nogil:
    """A row of leverage 1 would add 0/0, so what depends on it has no error. `matrix` is scratch,
    and the whitener is lost."""
    cdef Py_ssize_t j, size = solver.size
    cdef double* model = whitener
    (<LeveragedScores>solver.objective.scores).sum_terms(solver.current.params, EXACT_ROWS,
                                                         whitener, matrix)
    _enclose(size, bread, matrix, model)
    copy(size * size, bread, model)
    solver.objective.units.matrix_to_caller(matrix, True)
    solver.objective.units.matrix_to_caller(model, True)
    for j in range(size):
        if matrix[j * size + j] > ZERO_SHARE * model[j * size + j]:
            least[j] = INFINITY
    return 0


cdef int _enclose(Py_ssize_t size, double* bread, double* meat, double* work) except -1 nogil:
    """Replace the meat, given as its lower triangle, by the sandwich."""
    mirror_lower(size, meat)
    blas.gemm(c"N", c"N", size, size, size, 1, bread, size, meat, size, 0, work, size)
    blas.gemm(c"N", c"N", size, size, size, 1, work, size, bread, size, 0, meat, size)
    return 0

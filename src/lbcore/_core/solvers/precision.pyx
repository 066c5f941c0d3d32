"""A Hessian summed in single precision, and how far it can be trusted."""

from libc.math cimport INFINITY, cos, sqrt

from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.kernels.products cimport dot

# Of an entry, beside its diagonal ones, if every block of rows rounds the same way.
cdef double ENTRY_ERROR = 1e-7
# For each row, a diagonal entry that is clear of underflow.
cdef double LEAST_DIAGONAL = 1e-12

cdef enum:
    ROUNDS = 4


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
    for _ in range(ROUNDS):
        for j in range(size):
            vector[j] *= sqrt(hessian.diagonals[j]) / length
        hessian.solve(vector)
        for j in range(size):
            vector[j] *= sqrt(hessian.diagonals[j])
        length = sqrt(dot(size, vector, vector))
    return length

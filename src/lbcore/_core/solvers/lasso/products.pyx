"""The subproblem without its matrix: conjugate gradients with the signs held, then a projection."""

from libc.math cimport copysign

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.lasso.penalised cimport Penalised

# Shares of the squared residual to leave: for a step, for a claim that nothing is left to gain,
# and before the signs are chosen again.
cdef double LOOSE = 1e-2
cdef double THOROUGH = 1e-4
cdef double PER_ROUND = 1e-2
# The share of their gain that the gradients may stand to lose in the projection.
cdef double OVERSHOOT = 0.25

cdef enum:
    MOST_ROUNDS = 100
    MOST_PRODUCTS = 100
    MOST_HALVINGS = 30


cdef class ProductQuadratic(Quadratic):
    def __init__(self, Py_ssize_t size):
        Quadratic.__init__(self, size)
        self.diagonal = Diagonal(size)
        self.side = self.arena.doubles(size)
        self.step = self.arena.doubles(size)
        self.residual = self.arena.doubles(size)
        self.search = self.arena.doubles(size)
        self.product = self.arena.doubles(size)
        self.candidate = self.arena.doubles(size)

    cdef int improve(self, Penalised solver, const Point* center) except -1 nogil:
        cdef int attempt
        cdef double left, first = 0
        _find_diagonal(self, solver, center.params)
        for attempt in range(MOST_ROUNDS):
            left = _choose_sides(self, solver)
            if attempt == 0:
                first = left
            if not left > first * (
                    LOOSE if self.gain(solver, center) > solver.threshold() else THOROUGH):
                break
            _conjugate_gradients(self, solver, center.params, left)
            if not _project(self, solver, center.params):
                break
        return 0


cdef int _find_diagonal(ProductQuadratic self, Penalised solver,
                        const double* params) except -1 nogil:
    cdef Py_ssize_t j
    cdef double* entries = self.diagonal.entries
    solver.objective.hessian_free.approximate(self.diagonal, None, params)
    for j in range(self.size):
        # Where a column's rows have saturated, its slope stands in for the lost curvature.
        entries[j] = max(entries[j] - solver.objective.penalty.ridge[j] + solver.ridge[j],
                         1e-3 * abs(self.net_slope(solver, j)), 1e-100)
    return 0


cdef double _choose_sides(ProductQuadratic self, Penalised solver) noexcept nogil:
    """Also set the residual and the first search direction, and return their product."""
    cdef Py_ssize_t j
    for j in range(self.size):
        self.residual[j] = self.net_slope(solver, j)
        self.search[j] = self.residual[j] / self.diagonal.entries[j]
        if self.target[j] != 0 and not solver.dropped[j]:
            self.side[j] = copysign(1, self.target[j])
        else:
            self.side[j] = (self.residual[j] > 0) - (self.residual[j] < 0)
    return dot(self.size, self.residual, self.search)


cdef inline bint _crosses(ProductQuadratic self, Penalised solver, Py_ssize_t j,
                          double value) noexcept nogil:
    return solver.lasso[j] > 0 and value * self.side[j] < 0


cdef int _conjugate_gradients(ProductQuadratic self, Penalised solver, const double* params,
                              double left) except -1 nogil:
    cdef Py_ssize_t j, _, size = self.size
    cdef const double* diagonal = self.diagonal.entries
    cdef double curvature, before, value, overshoot, gained = 0, enough = PER_ROUND * left
    clear(size, self.step)
    for _ in range(MOST_PRODUCTS):
        solver.objective.hessian_free.multiply(params, self.search, self.product)
        for j in range(size):
            self.product[j] = (self.side[j] != 0) * (
                self.product[j] + solver.ridge[j] * self.search[j])
        # The floor keeps a step along dependent columns finite.
        curvature = max(dot(size, self.search, self.product), 1e-10 * left)
        add_multiple(size, left / curvature, self.search, self.step)
        add_multiple(size, -left / curvature, self.product, self.residual)
        gained += left * left / curvature
        before, left, overshoot = left, 0, 0
        for j in range(size):
            left += self.residual[j] * self.residual[j] / diagonal[j]
            value = self.target[j] + self.step[j]
            overshoot += _crosses(self, solver, j, value) * diagonal[j] * value * value
        if not left > enough or overshoot > OVERSHOOT * gained:
            break
        for j in range(size):
            self.search[j] = self.residual[j] / diagonal[j] + left / before * self.search[j]
    return 0


cdef bint _project(ProductQuadratic self, Penalised solver, const double* params) except -1 nogil:
    """Take as much of the step as gains, with parameters stopping at zero."""
    cdef Py_ssize_t j, _, size = self.size
    cdef double value, length = 1
    for _ in range(MOST_HALVINGS):
        for j in range(size):
            value = self.target[j] + length * self.step[j]
            self.candidate[j] = 0 if _crosses(self, solver, j, value) else value
            self.search[j] = self.candidate[j] - self.target[j]
        solver.objective.hessian_free.multiply(params, self.search, self.product)
        if (dot(size, self.search, self.slope) - dot(size, self.search, self.product) / 2
                > solver.penalty_change(self.target, self.candidate)):
            copy(size, self.candidate, self.target)
            add_multiple(size, -1, self.product, self.slope)
            return True
        length /= 2
    return False

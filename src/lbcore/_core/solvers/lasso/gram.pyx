"""The subproblem with its matrix at hand, solved exactly.

Coordinate descent finds the parameters that are not zero. It crawls where columns are
correlated, so a Cholesky factor of those parameters' matrix finishes the job.
"""

from libc.math cimport copysign, fabs

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.lasso.penalised cimport Penalised

cdef double LEAST_CURVATURE = 1e-100
# The share of the squared slopes that an updated factor may leave.
cdef double ACCURATE = 1e-10
# A step whose curvature is this many times off the matrix's shows only rounding.
cdef double WILDEST_SECANT = 1e4

cdef enum:
    MOST_ROUNDS = 100
    SWEEPS_PER_ROUND = 10


cdef class GramQuadratic(Quadratic):
    def __init__(self, Py_ssize_t size):
        Quadratic.__init__(self, size)
        self.face = Face(size)
        self.step = self.arena.doubles(self.face.capacity)
        self.residual = self.arena.doubles(self.face.capacity)
        self.moved = self.arena.doubles(self.face.capacity)

    cdef bint adopt(self, double* lower) noexcept nogil:
        """Take up a matrix from its lower triangle. Say whether every parameter has curvature."""
        cdef Py_ssize_t j
        cdef bint is_curved = True
        self.matrix = lower
        self.face.forget()
        mirror_lower(self.size, lower)
        for j in range(self.size):
            if lower[j * self.size + j] < LEAST_CURVATURE:
                lower[j * self.size + j] = LEAST_CURVATURE
                is_curved = False
        return is_curved

    cdef void learn(self, const Point* before, const Point* after) noexcept nogil:
        """Correct the matrix by the curvature seen along a step (BFGS)."""
        cdef Py_ssize_t j, size = self.size
        cdef double* seen = self.residual
        cdef double* expected = self.moved
        clear(size, expected)
        for j in range(size):
            self.step[j] = after.params[j] - before.params[j]
            seen[j] = before.gradient[j] - after.gradient[j]
            if self.step[j] != 0:
                add_multiple(size, self.step[j], self.matrix + j * size, expected)
        cdef double new = dot(size, self.step, seen), old = dot(size, self.step, expected)
        if not 0 < old / WILDEST_SECANT < new < old * WILDEST_SECANT:
            return
        for j in range(size):
            add_multiple(size, seen[j] / new, seen, self.matrix + j * size)
            add_multiple(size, -expected[j] / old, expected, self.matrix + j * size)
            self.matrix[j * size + j] = max(self.matrix[j * size + j], LEAST_CURVATURE)
        self.face.add_outer_product(1 / new, seen)
        self.face.add_outer_product(-1 / old, expected)

    cdef int improve(self, Penalised solver, const Point* center) except -1 nogil:
        cdef int _, n_sweeps
        _sweep(self, solver)
        for _ in range(MOST_ROUNDS):
            n_sweeps = 1
            while n_sweeps < SWEEPS_PER_ROUND and _sweep(self, solver):
                n_sweeps += 1
            if not _solve_face(self, solver):
                self.face.forget()
                _solve_face(self, solver)
            if not _sweep(self, solver):
                break
        return 0


cdef inline void _move(GramQuadratic self, Py_ssize_t j, double value) noexcept nogil:
    add_multiple(self.size, self.target[j] - value, self.matrix + j * self.size, self.slope)
    self.target[j] = value


cdef bint _sweep(GramQuadratic self, Penalised solver) noexcept nogil:
    """Maximise over each parameter in turn. Say whether a penalised one changed its sign."""
    cdef Py_ssize_t j
    cdef double curvature, pull, old, new
    cdef bint changed = False
    for j in range(self.size):
        if self.net_slope(solver, j) == 0:
            continue
        old = self.target[j]
        curvature = self.matrix[j * self.size + j]
        pull = curvature * old + self.slope[j]
        new = 0
        if fabs(pull) > solver.lasso[j]:
            new = (pull - copysign(solver.lasso[j], pull)) / (curvature + solver.ridge[j])
        changed |= solver.lasso[j] > 0 and ((new > 0) != (old > 0) or (new < 0) != (old < 0))
        _move(self, j, new)
    return changed


cdef bint _solve_face(GramQuadratic self, Penalised solver) except -1 nogil:
    """Maximise with the signs fixed; a parameter that reaches zero on the way stays there.

    Say whether the factor was accurate, as one that has been updated may not be.
    """
    self.face.match(solver, self.matrix, self.target)
    cdef Py_ssize_t i, j, blocker = 0, count = self.face.count
    cdef const Py_ssize_t* members = self.face.members
    cdef bint is_new = self.face.is_new
    cdef double length, before = _slope_left(self, solver)
    for i in range(count):
        self.residual[i] = 0 if members[i] < 0 else self.net_slope(solver, members[i])
        self.moved[i] = 0 if members[i] < 0 else self.target[members[i]]
    while blocker >= 0:
        copy(count, self.residual, self.step)
        self.face.solve(self.step)
        length, blocker = 1, -1
        for i in range(count):
            j = members[i]
            if (j >= 0 and solver.lasso[j] > 0 and self.step[i] * self.target[j] < 0
                    and fabs(self.moved[i]) < length * fabs(self.step[i])):
                length, blocker = fabs(self.moved[i] / self.step[i]), i
        add_multiple(count, length, self.step, self.moved)
        if blocker >= 0:
            for i in range(count):
                self.residual[i] *= 1 - length
            _move(self, members[blocker], 0)
            self.face.remove(blocker)
    for i in range(count):
        if members[i] >= 0:
            _move(self, members[i], self.moved[i])
    return is_new or _slope_left(self, solver) <= ACCURATE * before


cdef double _slope_left(GramQuadratic self, Penalised solver) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double slope, total = 0
    for i in range(self.face.count):
        j = self.face.members[i]
        if j >= 0:
            slope = self.net_slope(solver, j)
            total += slope * slope / (self.matrix[j * self.size + j] + solver.ridge[j])
    return total

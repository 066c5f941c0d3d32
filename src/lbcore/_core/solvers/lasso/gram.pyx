"""The subproblem with its matrix at hand, solved exactly.

Coordinate descent finds the parameters that are not zero. It crawls where columns are
correlated, so a Cholesky factor of those parameters' matrix finishes the job.
"""

from libc.math cimport copysign, fabs, sqrt

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.runtime.memory cimport clear, copy, whole_groups
from lbcore._core.solvers.lasso.penalised cimport Penalised

cdef double LEAST_CURVATURE = 1e-100
# Penalised columns may be dependent. With this share added to the diagonal, a step runs along
# the dependence until a parameter reaches zero.
cdef double DAMPING = 1e-11
# A step whose curvature is this many times off the matrix's shows only rounding.
cdef double WILDEST_SECANT = 1e4

cdef enum:
    MOST_ROUNDS = 100
    SWEEPS_PER_ROUND = 10


cdef class GramQuadratic(Quadratic):
    def __init__(self, Py_ssize_t size):
        Quadratic.__init__(self, size)
        self.support = <Py_ssize_t*>self.arena.flags(size * sizeof(Py_ssize_t))
        self.face = Cholesky(size)
        self.none_dropped = self.arena.flags(size)
        self.step = self.arena.doubles(size)
        self.residual = self.arena.doubles(size)
        self.moved = self.arena.doubles(size)

    cdef bint adopt(self, double* lower) noexcept nogil:
        """Take up a matrix from its lower triangle. Say whether every parameter has curvature."""
        cdef Py_ssize_t j
        cdef bint is_curved = True
        self.matrix = lower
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

    cdef int improve(self, Penalised solver, const Point* center) except -1 nogil:
        cdef int _, n_sweeps
        _sweep(self, solver)
        for _ in range(MOST_ROUNDS):
            n_sweeps = 1
            while n_sweeps < SWEEPS_PER_ROUND and _sweep(self, solver):
                n_sweeps += 1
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


cdef int _factor_face(GramQuadratic self, Penalised solver) except -1 nogil:
    cdef Py_ssize_t i, j, count = 0
    cdef const double* column
    for j in range(self.size):
        if not solver.dropped[j] and (self.target[j] != 0 or solver.lasso[j] == 0):
            self.support[count] = j
            count += 1
    self.face.size = count
    self.face.stride = whole_groups(count)
    cdef double* matrix = self.face.matrix()
    for j in range(count):
        column = self.matrix + self.support[j] * self.size
        for i in range(j, count):
            matrix[j * count + i] = column[self.support[i]]
        matrix[j * count + j] += DAMPING * matrix[j * count + j] + solver.ridge[self.support[j]]
    return self.face.factor(solver.objective.pool, self.none_dropped, False)


cdef int _solve_face(GramQuadratic self, Penalised solver) except -1 nogil:
    """Maximise with the signs fixed; a parameter that reaches zero on the way stays there."""
    _factor_face(self, solver)
    cdef Py_ssize_t i, blocker = 0, count = self.face.size
    cdef double length
    for i in range(count):
        self.residual[i] = self.net_slope(solver, self.support[i])
        self.moved[i] = self.target[self.support[i]]
    while blocker >= 0:
        copy(count, self.residual, self.step)
        self.face.solve(self.step)
        length, blocker = 1, -1
        for i in range(count):
            if (solver.lasso[self.support[i]] > 0
                    and self.step[i] * self.target[self.support[i]] < 0
                    and fabs(self.moved[i]) < length * fabs(self.step[i])):
                length, blocker = fabs(self.moved[i] / self.step[i]), i
        add_multiple(count, length, self.step, self.moved)
        if blocker >= 0:
            self.moved[blocker] = 0
            for i in range(count):
                self.residual[i] *= 1 - length
            _remove(self.face, blocker)
    for i in range(count):
        _move(self, self.support[i], self.moved[i])
    return 0


cdef void _remove(Cholesky face, Py_ssize_t k) noexcept nogil:
    """Take parameter k out of the factor, by rotating its column into the later ones."""
    cdef Py_ssize_t i, j
    cdef double* spare = face.factor_buffer.data + k * face.stride
    cdef double* column
    cdef double cosine, sine, entry
    face.reciprocals[k] = 0
    for j in range(k + 1, face.size):
        if face.reciprocals[j] == 0:
            continue
        column = face.factor_buffer.data + j * face.stride
        sine = spare[j] * face.reciprocals[j]
        cosine = 1 / sqrt(1 + sine * sine)
        sine *= cosine
        face.reciprocals[j] *= cosine
        for i in range(j + 1, face.size):
            entry = column[i]
            column[i] = cosine * entry + sine * spare[i]
            spare[i] = cosine * spare[i] - sine * entry

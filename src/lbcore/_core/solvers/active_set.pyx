"""The maximum of a concave quadratic on the simplex, by a primal active-set method."""

import numpy as np

from libc.math cimport hypot, sqrt

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport Arena, copy, fill, take, to_array
from lbcore._core.runtime.threads cimport ThreadPool

# The share by which the diagonal is raised, so that dependent columns can be factored. It
# shortens the step, and does not move the point at which the step is zero.
cdef double LEAST_DAMPING = 2e-14
cdef double MOST_DAMPING = 1e-3
cdef double SLOPE_ROUNDING = 2e-15
cdef double SUM_ROUNDING = 1e-14

cdef enum:
    CHANGES_PER_WEIGHT = 20

cdef enum State:
    AT_ZERO
    FREE
    # Freed and at once blocked: its slope was rounding.
    BARRED


def simplex_step(hessian, slopes, weights, double scale, ThreadPool pool):
    """The d that maximises slopes'd - d'Hd/2 with weights + d on the simplex.

    `scale` is the size of the terms that were summed into a slope.
    """
    # A constant adds nothing along the simplex, and gives a column of zeros some curvature.
    cdef _Programme programme = _Programme(hessian + scale, slopes, weights, scale, pool)
    with nogil:
        while programme.damping < MOST_DAMPING and not programme.solve():
            programme.damping *= 10
    step = np.maximum(to_array(programme.step, programme.size), -weights)
    total = (weights + step).sum()
    # Slopes of vastly different sizes can cost the sum its last digits.
    return step if abs(total - 1) < SUM_ROUNDING else (weights + step) / total - weights


cdef class _Programme:
    cdef Arena arena
    cdef ThreadPool pool
    cdef Py_ssize_t size
    cdef const double* matrix
    cdef const double* slopes
    cdef const double* weights
    cdef double least_slope
    cdef double damping
    cdef double* step
    cdef double* residual
    cdef unsigned char* state
    # The free weights, and by rows the Cholesky factor of their part of the matrix.
    cdef Py_ssize_t n_free
    cdef Py_ssize_t* free
    cdef double* lower
    cdef double* move
    cdef double* work

    def __init__(self, matrix, slopes, weights, double scale, ThreadPool pool):
        cdef Py_ssize_t size = len(weights)
        self.arena = Arena()
        self.pool = pool
        self.size = size
        self.matrix = self.arena.borrow(matrix.ravel())
        self.slopes = self.arena.borrow(slopes)
        self.weights = self.arena.borrow(weights)
        self.least_slope = SLOPE_ROUNDING * scale
        self.damping = LEAST_DAMPING
        cdef double* memory = self.arena.doubles((size + 5) * size)
        self.step = take(&memory, size)
        self.residual = take(&memory, size)
        self.move = take(&memory, size)
        self.work = take(&memory, size)
        self.free = <Py_ssize_t*>take(&memory, size)
        self.lower = memory
        self.state = self.arena.flags(size)

    cdef bint solve(self) except -1 nogil:
        """Improve `step` until it is the best; False if the damping proves too small."""
        cdef Py_ssize_t j, _, blocking, entering = -1
        self.n_free = 0
        for j in range(self.size):
            self.state[j] = AT_ZERO
            if self.weights[j] + self.step[j] > 0 and not self.release(j):
                return False
        self.find_residual()
        for _ in range(CHANGES_PER_WEIGHT * self.size):
            self.pool.poll()
            self.aim()
            if entering >= 0 and not self.move[self.n_free - 1] > 0:
                self.n_free -= 1
                self.state[entering] = BARRED
            else:
                blocking = self.advance()
                self.find_residual()
                if blocking >= 0:
                    self.pin(blocking)
                    entering = -1
                    continue
            entering = self.steepest()
            if entering < 0:
                break
            if not self.release(entering):
                return False
        return True

    cdef void find_residual(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef const double* column
        copy(self.size, self.slopes, self.residual)
        for j in range(self.size):
            if self.step[j] != 0:
                column = self.matrix + j * self.size
                add_multiple(self.size, -self.step[j], column, self.residual)
                self.residual[j] -= self.damping * column[j] * self.step[j]

    cdef void aim(self) noexcept nogil:
        """Point `move` at the best point on the free weights' face."""
        cdef Py_ssize_t i, count = self.n_free
        cdef double excess = -1
        for i in range(self.size):
            excess += self.weights[i] + self.step[i]
        for i in range(count):
            self.move[i] = self.residual[self.free[i]]
        fill(count, 1, self.work)
        self.forward(self.move)
        self.forward(self.work)
        add_multiple(count, -(dot(count, self.work, self.move) + excess)
                     / dot(count, self.work, self.work), self.work, self.move)
        for i in range(count - 1, -1, -1):
            self.move[i] /= self.lower[i * self.size + i]
            add_multiple(i, -self.move[i], self.lower + i * self.size, self.move)

    cdef Py_ssize_t advance(self) noexcept nogil:
        """Follow `move`, and return the place of the weight that blocks it, if one does."""
        cdef Py_ssize_t i, blocking = -1
        cdef double room, length = 1
        for i in range(self.n_free if self.n_free > 1 else 0):
            room = max(self.weights[self.free[i]] + self.step[self.free[i]], 0)
            if room < -length * self.move[i]:
                length, blocking = -room / self.move[i], i
        for i in range(self.n_free):
            self.step[self.free[i]] += length * self.move[i]
        if blocking >= 0:
            self.step[self.free[blocking]] = -self.weights[self.free[blocking]]
        return blocking

    cdef Py_ssize_t steepest(self) noexcept nogil:
        """The weight at zero that gains most by rising, or -1."""
        cdef Py_ssize_t j, best = -1
        cdef double level = 0, precision = 0, share
        # The free weights have one slope, and those with the least curvature tell it best.
        for j in range(self.n_free):
            share = 1 / self.matrix[self.free[j] * (self.size + 1)]
            level += share * self.residual[self.free[j]]
            precision += share
        level = level / precision + self.least_slope
        for j in range(self.size):
            if self.state[j] == AT_ZERO and self.residual[j] > level:
                level, best = self.residual[j], j
        return best

    cdef void forward(self, double* vector) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* row = self.lower
        for i in range(self.n_free):
            vector[i] = (vector[i] - dot(i, row, vector)) / row[i]
            row += self.size

    cdef bint release(self, Py_ssize_t j) noexcept nogil:
        """Free weight j, unless rounding has eaten the damping of its pivot."""
        cdef Py_ssize_t i, count = self.n_free
        cdef const double* column = self.matrix + j * self.size
        cdef double* row = self.lower + count * self.size
        for i in range(count):
            row[i] = column[self.free[i]]
        self.forward(row)
        cdef double pivot = column[j] * (1 + self.damping) - dot(count, row, row)
        if not pivot > column[j] * self.damping / 2:
            return False
        row[count] = sqrt(pivot)
        self.free[count] = j
        self.state[j] = FREE
        self.n_free += 1
        return True

    cdef void pin(self, Py_ssize_t place) noexcept nogil:
        """Hold a weight at zero: delete its row, and rotate the factor back into a triangle."""
        cdef Py_ssize_t i, k
        cdef double* cosines = self.move
        cdef double* sines = self.work
        cdef double* row
        cdef double length
        self.state[self.free[place]] = AT_ZERO
        self.n_free -= 1
        for i in range(place, self.n_free):
            self.free[i] = self.free[i + 1]
            row = self.lower + i * self.size
            copy(i + 2, row + self.size, row)
            for k in range(place, i):
                row[k], row[k + 1] = (cosines[k] * row[k] + sines[k] * row[k + 1],
                                      cosines[k] * row[k + 1] - sines[k] * row[k])
            length = hypot(row[i], row[i + 1])
            cosines[i], sines[i] = row[i] / length, row[i + 1] / length
            row[i] = length

"""A metric improved by the curvature seen along recent steps (L-BFGS)."""

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.memory cimport copy


cdef class Secants(Metric):
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.arena = Arena()
        self.steps = self.arena.doubles((2 * MEMORY + 1) * size)
        self.changes = self.steps + MEMORY * size
        self.work = self.changes + MEMORY * size

    cdef void reset(self, Metric base, bint rescales) noexcept nogil:
        """Start again from `base`, which the caller keeps alive.

        Rescale a base that has the Hessian's shape but not its size.
        """
        self.base = <void*>base
        self.rescales = rescales
        self.factor = 1
        self.n_pairs = 0

    cdef void learn(self, Point* before, Point* after) noexcept nogil:
        cdef Py_ssize_t j, size = self.size, slot = self.n_pairs % MEMORY
        cdef double* change = self.changes + slot * size
        cdef double* step = self.steps + slot * size
        cdef double curvature = 0
        for j in range(size):
            curvature += ((after.params[j] - before.params[j])
                          * (before.gradient[j] - after.gradient[j]))
        if not curvature > 0:
            return
        for j in range(size):
            step[j] = after.params[j] - before.params[j]
            change[j] = before.gradient[j] - after.gradient[j]
        self.curvatures[slot] = curvature
        self.n_pairs += 1
        if self.rescales:
            copy(size, change, self.work)
            (<Metric>self.base).solve(self.work)
            self.factor = curvature / dot(size, change, self.work)

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j, pair, slot, size = self.size, oldest = max(0, self.n_pairs - MEMORY)
        cdef double shares[MEMORY]
        cdef double back
        for pair in range(self.n_pairs - 1, oldest - 1, -1):
            slot = pair % MEMORY
            shares[slot] = dot(size, self.steps + slot * size, vector) / self.curvatures[slot]
            add_multiple(size, -shares[slot], self.changes + slot * size, vector)
        (<Metric>self.base).solve(vector)
        for j in range(size):
            vector[j] *= self.factor
        for pair in range(oldest, self.n_pairs):
            slot = pair % MEMORY
            back = dot(size, self.changes + slot * size, vector) / self.curvatures[slot]
            add_multiple(size, shares[slot] - back, self.steps + slot * size, vector)

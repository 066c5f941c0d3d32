"""A preconditioner improved by the curvature seen along recent steps (L-BFGS)."""

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport copy


cdef class Secants(Preconditioner):
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.arena = Arena()
        self.steps = self.arena.doubles((2 * MEMORY + 2) * size)
        self.changes = self.steps + MEMORY * size
        self.work = self.changes + MEMORY * size

    cdef void reset(self, Preconditioner base, bint rescales) noexcept nogil:
        """Start again from `base`, which the caller keeps alive.

        Rescale a base that has the Hessian's shape but not its size.
        """
        self.base = <void*>base
        self.rescales = rescales
        self.factor = 1
        self.n_pairs = 0

    cdef void learn(self, Point* before, Point* after) noexcept nogil:
        _learn_step(self, before, after, 1)

    cdef void learn_newton_step(self, Point* before, Point* after) noexcept nogil:
        """The curvature was known at the step's start, so its mean gives that at the end."""
        _learn_step(self, before, after, 2)

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j, pair, slot, size = self.size, oldest = max(0, self.n_pairs - MEMORY)
        cdef double shares[MEMORY]
        cdef double back
        for pair in range(self.n_pairs - 1, oldest - 1, -1):
            slot = pair % MEMORY
            shares[slot] = dot(size, self.steps + slot * size, vector) / self.curvatures[slot]
            add_multiple(size, -shares[slot], self.changes + slot * size, vector)
        (<Preconditioner>self.base).solve(vector)
        for j in range(size):
            vector[j] *= self.factor
        for pair in range(oldest, self.n_pairs):
            slot = pair % MEMORY
            back = dot(size, self.changes + slot * size, vector) / self.curvatures[slot]
            add_multiple(size, shares[slot] - back, self.steps + slot * size, vector)


cdef void _learn_step(Secants self, Point* before, Point* after, double weight) noexcept nogil:
    cdef Py_ssize_t j, size = self.size, slot = self.n_pairs % MEMORY
    cdef double* change = self.work + size
    for j in range(size):
        self.work[j] = after.params[j] - before.params[j]
        change[j] = before.gradient[j] - weight * after.gradient[j]
    cdef double curvature = dot(size, self.work, change)
    if not curvature > 0:
        return
    copy(size, self.work, self.steps + slot * size)
    copy(size, change, self.changes + slot * size)
    self.curvatures[slot] = curvature
    self.n_pairs += 1
    if self.rescales:
        (<Preconditioner>self.base).solve(change)
        self.factor = curvature / dot(size, self.changes + slot * size, change)

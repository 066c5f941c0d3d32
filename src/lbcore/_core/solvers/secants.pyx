"""A preconditioner improved by the curvature seen along recent steps (L-BFGS)."""

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport copy

# Two steps are taken to be on one quadratic if its matrix is so nearly symmetric along them, and
# to be in different directions below this squared cosine.
cdef double ASYMMETRY = 0.01
cdef double PARALLEL = 0.99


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
    if self.n_pairs and weight == 1:
        curvature = _make_conjugate(self, self.work, change, curvature)
    copy(size, self.work, self.steps + slot * size)
    copy(size, change, self.changes + slot * size)
    self.curvatures[slot] = curvature
    self.n_pairs += 1
    if self.rescales:
        (<Preconditioner>self.base).solve(change)
        self.factor = curvature / dot(size, self.changes + slot * size, change)


cdef double _make_conjugate(Secants self, double* step, double* change,
                            double curvature) noexcept nogil:
    """Take the last step out of this one, as Vlček and Lukšan do, and return the curvature left.

    Whole steps then do as well on a quadratic as conjugate gradients.
    """
    cdef Py_ssize_t size = self.size, last = (self.n_pairs - 1) % MEMORY
    cdef double by_step = dot(size, step, self.changes + last * size) / self.curvatures[last]
    cdef double by_change = dot(size, change, self.steps + last * size) / self.curvatures[last]
    cdef double ratio = curvature / self.curvatures[last]
    if not ((by_step - by_change) * (by_step - by_change) < ASYMMETRY * ratio
            and by_step * by_change < PARALLEL * ratio):
        return curvature
    add_multiple(size, -by_step, self.steps + last * size, step)
    add_multiple(size, -by_change, self.changes + last * size, change)
    return curvature - by_step * by_change * self.curvatures[last]

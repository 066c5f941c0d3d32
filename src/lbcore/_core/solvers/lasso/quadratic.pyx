"""The log-likelihood's quadratic about a point, less the penalties: each step's subproblem."""

from lbcore._core.runtime.memory cimport copy


cdef class Quadratic:
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.arena = Arena()
        self.target = self.arena.doubles(size)
        self.slope = self.arena.doubles(size)

    cdef double maximise(self, Penalised solver, const Point* center) except? -1 nogil:
        """Set `target`, and return what it promises to gain over the centre."""
        copy(self.size, center.params, self.target)
        copy(self.size, center.gradient, self.slope)
        self.improve(solver, center)
        return self.gain(solver, center)

    cdef int improve(self, Penalised solver, const Point* center) except -1 nogil:
        """Move `target` to the maximum, keeping `slope` up to date."""
        return 0

    cdef double gain(self, Penalised solver, const Point* center) noexcept nogil:
        cdef Py_ssize_t j
        cdef double rise = 0
        for j in range(self.size):
            rise += (center.gradient[j] + self.slope[j]) * (self.target[j] - center.params[j])
        return rise / 2 - solver.penalty_change(center.params, self.target)

    cdef double net_slope(self, Penalised solver, Py_ssize_t j) noexcept nogil:
        return solver.net_slope(j, self.target[j], self.slope[j])

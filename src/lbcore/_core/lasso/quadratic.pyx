"""The log-likelihood's quadratic about a point, less the penalties: each step's subproblem."""

from libc.math cimport copysign, fabs

from lbcore._core.memory cimport copy

# A slope this close to its penalty is a tie, such as a duplicate of a column in use has.
cdef double TIE = 1e-11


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
        """The slope with the penalties' taken off; zero where parameter j is optimal."""
        cdef double slope = self.slope[j], value = self.target[j]
        if solver.dropped[j]:
            return 0
        if value != 0:
            return slope - solver.ridge[j] * value - copysign(solver.lasso[j], value)
        if fabs(slope) <= solver.lasso[j] * (1 + TIE):
            return 0
        return slope - copysign(solver.lasso[j], slope)

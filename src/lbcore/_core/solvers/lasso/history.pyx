"""The last solutions along a path, and where they lead.

Parameters and gradients are extrapolated alike. The path has a corner wherever a parameter leaves
zero, but the pair stays true to the likelihood, so a subproblem about it finds the corner.
"""

from libc.math cimport log

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.memory cimport clear, copy

# How much longer a stride may be than one that it is extrapolated from.
cdef double LONGEST_STRIDE = 2.5


cdef class History:
    def __init__(self, Py_ssize_t size):
        cdef Py_ssize_t k
        self.size = size
        self.arena = Arena()
        for k in range(DEPTH):
            self.points[k] = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
        self.forecast = Point(self.arena.doubles(size), self.arena.doubles(size), 0)

    cdef void add(self, const Point* point, double strength) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(DEPTH - 1, 0, -1):
            self.points[k], self.points[k - 1] = self.points[k - 1], self.points[k]
            self.places[k] = self.places[k - 1]
        copy(self.size, point.params, self.points[0].params)
        copy(self.size, point.gradient, self.points[0].gradient)
        self.places[0] = log(strength)
        self.count = min(self.count + 1, <Py_ssize_t>DEPTH)

    cdef bint extrapolate(self, double strength) noexcept nogil:
        """Set `forecast` by Lagrange's polynomial, if the strengths fall evenly enough."""
        cdef Py_ssize_t i, k, used = 1
        cdef double weight, place = log(strength)
        while used < self.count and 0 < self.places[0] - place < LONGEST_STRIDE * (
                self.places[used] - self.places[used - 1]):
            used += 1
        if used == 1:
            return False
        clear(self.size, self.forecast.params)
        clear(self.size, self.forecast.gradient)
        for k in range(used):
            weight = 1
            for i in range(used):
                if i != k:
                    weight *= (place - self.places[i]) / (self.places[k] - self.places[i])
            add_multiple(self.size, weight, self.points[k].params, self.forecast.params)
            add_multiple(self.size, weight, self.points[k].gradient, self.forecast.gradient)
        return True

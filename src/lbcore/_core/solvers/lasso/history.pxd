from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport Arena

cdef enum:
    DEPTH = 3


cdef class History:
    cdef Arena arena
    cdef Py_ssize_t size
    cdef Py_ssize_t count
    cdef Point points[DEPTH]
    cdef double places[DEPTH]  # the logarithms of the strengths; the newest is first
    cdef Point forecast

    cdef void add(self, const Point* point, double strength) noexcept nogil
    cdef bint extrapolate(self, double strength) noexcept nogil

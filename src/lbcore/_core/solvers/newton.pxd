from lbcore._core.solvers.published cimport Published


cdef class PlainNewton(Published):
    pass


cdef class Newton(PlainNewton):
    cdef bint halve(self) except -1 nogil


cdef class AdaptiveBound(Newton):
    cdef double length_within(self, double reach, double slope, double here,
                              double there) noexcept nogil


cdef class CubicAdaptiveBound(AdaptiveBound):
    pass

cdef class A:
    cdef double[::1] v
    cdef double f(self) noexcept nogil

cdef extern from "kernels/zz.h" nogil:
    int zz "LB_DISPATCH(zz)"()
cdef class A:
    def __init__(self, double[::1] v): self.v=v
    cdef double f(self) noexcept nogil: return self.v[0]*zz()

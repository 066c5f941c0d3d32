from lbcore._core.za.base cimport A
from lbcore._core cimport blas
cdef class B(A):
    def g(self, double[:, ::1] a):
        return self.f(), blas.syev(b"V", b"L", 2, &a[0,0], 2, &self.v[0]), self.v

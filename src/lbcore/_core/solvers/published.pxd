from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport Solver


cdef class Published(Solver):
    # Says how much gain is truly left, and whether there is a maximum at all.
    cdef Auto convergence_check
    cdef bint needs_hessian

    cdef int begin(self) except -1 nogil
    cdef double plan(self) except? -1 nogil
    cdef bint advance(self) except -1 nogil

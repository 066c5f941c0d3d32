from lbcore._core.runtime.memory cimport Buffer
from lbcore._core.solvers.base cimport Solver

cdef enum Kind:
    MODEL
    EXPECTED
    ROBUST  # and all that follow are sandwiches
    HC1
    HC2
    HC3


cdef class Covariance:
    cdef Kind kind
    cdef const int[:, ::1] clusters
    cdef Buffer room

    cdef int compute(self, Solver solver, double* out) except -1 nogil

from lbcore._core.solvers.base cimport Solver


cdef class NullModel:
    cdef object new_solver
    cdef Solver solver
    cdef bint follows_rows
    # Whether the next three hold for the response that is now bound.
    cdef bint is_known
    cdef double constant, value, loglik

    cdef int measure(self, Solver solver) except -1 nogil
    cdef int write_statistics(self, Solver solver, double* out) except -1 nogil

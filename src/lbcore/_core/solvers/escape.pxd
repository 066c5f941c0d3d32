from lbcore._core.solvers.base cimport Solver


cdef int hasten_escape(Solver solver) except -1 nogil

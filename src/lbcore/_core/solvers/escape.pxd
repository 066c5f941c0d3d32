from lbcore._core.solvers.base cimport Solver


cdef bint hastens_escape(Solver solver) except -1 nogil

from lbcore._core.solvers.base cimport Solver


cdef bint search(Solver solver, int tries, bint may_lengthen, bint with_hessian) except -1 nogil
cdef bint leave_saddle(Solver solver) except -1 nogil
cdef bint search_bound(Solver solver, int tries, bint with_hessian) except -1 nogil

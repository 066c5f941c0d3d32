from lbcore._core.solvers.lasso.outsiders cimport OutsideSlopes
from lbcore._core.solvers.lasso.penalised cimport Penalised
from lbcore._core.solvers.lasso.proximal cimport ProximalNewton


cdef class Screening(Penalised):
    cdef ProximalNewton inner
    cdef OutsideSlopes outside
    cdef unsigned char* is_working
    cdef Py_ssize_t[::1] places  # where the inner solver's parameters are among ours
    cdef object inner_dropped
    cdef object columns  # of each parameter
    # The slopes over the strength at the last solution, how fast those were then changing with the
    # logarithm of the strength, and that logarithm; NaN before there is a solution.
    cdef double* pulls
    cdef double* trends
    cdef double solved_at
    # Whether the penalty in force is a stage on the way down to the one that is wanted.
    cdef bint is_descending

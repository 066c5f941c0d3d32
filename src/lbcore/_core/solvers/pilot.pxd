from lbcore._core.memory cimport Arena
from lbcore._core.metric cimport Metric
from lbcore._core.objectives.base cimport Objective
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants


cdef class Pilot:
    cdef Arena arena
    cdef object method
    # Holds the estimates, and the subsample's Hessian there if that can be formed.
    cdef Solver solver
    cdef Metric metric
    # Whether the fit succeeded; and whether it tells more than the default start does.
    cdef bint is_valid
    cdef bint is_informative
    # If the metric is thinned, room for the objective's probes; otherwise NULL.
    cdef double* probes

    cdef bint stands_in(self, const unsigned char* dropped) noexcept nogil
    cdef void teach_probes(self, Secants secants, const double* params) noexcept nogil
    cdef int move_to(self, const double* params, unsigned char* dropped) except -1 nogil

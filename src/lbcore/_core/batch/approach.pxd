from lbcore._core.metric cimport Metric
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants


cdef class Approach(Solver):
    cdef Secants secants
    cdef double gain, length

    cdef bint begin(self, Metric metric, double factor, bint rescales) noexcept nogil
    cdef bint advance(self) except -1 nogil

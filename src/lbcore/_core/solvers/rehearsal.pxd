from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.coarsening cimport Coarsening
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants


cdef class Rehearsal(Solver):
    cdef Coarsening coarsening
    cdef Secants secants
    # The gain left at which the real fit will stop.
    cdef double goal
    cdef bint is_held_by_ridge

    cdef bint climb(self, double* params, Preconditioner hessian) except -1 nogil
    cdef int guide(self, Solver real, double gain) except -1 nogil
    cdef double hidden_gain(self, Solver real) noexcept nogil
    cdef bint certifies(self, Solver real, double gain) except -1 nogil

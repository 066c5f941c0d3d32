from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.coarsening cimport Coarsening
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants


cdef class Rehearsal(Solver):
    cdef Coarsening coarsening
    cdef Secants secants
    # The real solver's `tol`, and the passes over the copy that a fit by Hessians would cost.
    cdef double real_tol
    cdef double budget
    cdef bint needs_proof
    cdef bint is_held_by_ridge

    cdef bint climb(self, double* params, Preconditioner hessian, bint may_sample) except -1 nogil
    cdef bint guide(self, Solver real, double gain) except -1 nogil
    cdef double hidden_gain(self, Solver real) noexcept nogil
    cdef bint certifies(self, Solver real, double gain) except -1 nogil

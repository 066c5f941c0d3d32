from lbcore._core.design.base cimport Design
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective
from lbcore._core.objectives.regression cimport Regression


cdef class Coarsening:
    cdef Regression model
    cdef Design exact, coarse
    # None until `approximate` is called.
    cdef Preconditioner approximation

    cdef int turn(self, bint is_coarse) except -1 nogil
    cdef bint approximate(self, const double* params) except -1 nogil
    cdef bint is_held_by_ridge(self) noexcept nogil
    cdef Objective draw_witness(self)


cdef bint suits_coarsening(Objective objective) noexcept nogil
cdef double subsample_hessian_cost(Objective objective) noexcept nogil

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.runtime.memory cimport Buffer


cdef class Cox(Regression):
    cdef readonly RiskSets sets
    # The point that `sets` describes, if `is_settled`, and the value there.
    cdef bint is_settled
    cdef double* settled_params
    cdef double settled_value
    # The diagonals of the last Hessian and the last bound before centring, and spare room.
    cdef double* hessian_mass
    cdef double* bound_mass
    cdef double* work
    # X' event weights, followed by the columns' sums of squares.
    cdef double* column_sums
    cdef Buffer room

    cdef int weigh_rows(self) except -1 nogil
    cdef double settle(self, const double* params) except? -1 nogil

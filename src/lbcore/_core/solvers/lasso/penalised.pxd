from libc.math cimport fabs

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.solvers.base cimport Solver, Status


cdef class Penalised(Solver):
    cdef Regression regression
    # A weight for each parameter, in the caller's units.
    cdef object l1
    cdef const double* l1_values
    cdef double* unit_lasso  # the same in the objective's units
    # Multiplies both that and the objective's ridge, to give the two vectors in force.
    cdef double strength
    cdef double* lasso
    cdef double* ridge
    # Whether the unpenalised columns leave the likelihood without a maximum.
    cdef bint is_separated

    cdef int open(self, bint has_start) except -1 nogil
    cdef int climb(self) except -1 nogil
    cdef int stand_at(self, const double* start) except -1 nogil
    cdef void set_strength(self, double strength) noexcept nogil
    cdef int resume(self, double strength) except -1 nogil
    cdef bint begin(self, bint has_start, bint with_hessian) except -1 nogil
    cdef double net_slope(self, Py_ssize_t j, double value, double slope) noexcept nogil
    cdef bint is_free(self, Py_ssize_t j) noexcept nogil
    cdef bint has_unpenalised(self) noexcept nogil
    cdef double penalty_change(self, const double* before, const double* after) noexcept nogil
    cdef Status at_rest(self) noexcept nogil


cdef inline double penalty_term(Penalised solver, Py_ssize_t j, double value) noexcept nogil:
    return fabs(value) * (solver.lasso[j] + solver.ridge[j] * fabs(value) / 2)

from lbcore._core.design.quantised cimport QuantisedColumns
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.lasso.penalised cimport Penalised


cdef class OutsideSlopes:
    cdef Arena arena
    cdef Regression whole
    cdef QuantisedColumns columns
    cdef double* residuals
    cdef double* last_residuals
    # For each column: its slope as last worked out, and scaled with the residuals since; and how
    # far that may now be off.
    cdef double* estimates
    cdef double* slack
    # The exact passes to go before the copy is made; negative if it never will be.
    cdef int patience

    cdef void expect_many(self) noexcept nogil
    cdef bint bound(self, Penalised inner, const Py_ssize_t* places, const double* unit_lasso,
                    double* slopes) except -1 nogil

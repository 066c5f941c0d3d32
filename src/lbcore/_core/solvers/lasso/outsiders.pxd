from lbcore._core.design.quantised cimport QuantisedColumns
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.lasso.penalised cimport Penalised


cdef class OutsideSlopes:
    cdef Arena arena
    cdef Regression whole
    cdef QuantisedColumns columns
    cdef double* residuals
    # The exact passes to go before the copy is made; negative if it never will be.
    cdef int patience

    cdef bint bound(self, Penalised inner, const Py_ssize_t* places,
                    double* slopes) except -1 nogil

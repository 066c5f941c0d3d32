from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.base cimport Solver


cdef class Reduction:
    cdef Arena arena
    cdef Regression whole
    # None if the table has an entry that is not finite.
    cdef Regression reduced
    # Whether its solvers are those of a path, whose gradients leave out the ridge.
    cdef bint is_path
    cdef Cholesky gram
    # One over each column's ridge, in the whole objective's units; 0 for a column that is kept.
    cdef double* variances
    # Where the kept columns' parameters are in the whole objective, and in the reduced one.
    cdef Py_ssize_t[::1] kept_outside
    cdef Py_ssize_t[::1] kept_inside
    # For each linear predictor, a number for each row.
    cdef double* duals
    cdef Point point

    cdef bint lift(self, Solver inner, Solver outer, double strength) except -1 nogil

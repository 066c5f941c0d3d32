from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.pilot cimport Pilot
from lbcore._core.solvers.secants cimport Secants
from lbcore._core.solvers.separation cimport SeparationTest


cdef class Auto(Solver):
    cdef Secants secants
    cdef SeparationTest separation
    cdef Preconditioner approximate_hessian
    # Unless NULL, flags the columns that are dropped on purpose.
    cdef unsigned char* held
    # The fit of a subsample, and whether its Hessian can stand in for ours.
    cdef Pilot pilot
    cdef bint has_pilot
    # Where `hessian` was factored, if it has been; and whether that is the current point.
    cdef double* anchor
    cdef bint anchored
    cdef bint fresh
    cdef bint has_float32_hessians
    # The estimated gain left: now, a step ago, and when the preconditioner was last replaced.
    cdef double gain
    cdef double last_gain
    cdef double first_gain
    cdef Py_ssize_t preconditioner_age

from lbcore._core.objectives.base cimport Point
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.separation cimport SeparationTest


cdef class Pilot:
    # Holds the estimates, and the subsample's Hessian there if that can be formed.
    cdef Solver solver
    # The subsample's own pilot, if it has one with a usable Hessian.
    cdef Pilot inner
    # Whether that one's Hessian proved too poor to step by, as it does when a few rows weigh much.
    cdef bint is_unsteady
    # What single precision could do to a Hessian like the subsample's; infinite if it is not used.
    cdef double float32_error
    # Whether the Hessian has been taken to another point, in a last try at a proof.
    cdef bint has_moved
    cdef unsigned char* none_dropped

    cdef int fit(self) except -1
    cdef int move_to(self, const double* params) except -1 nogil
    cdef bint has_usable_hessian(self, const unsigned char* dropped) noexcept nogil
    cdef bint certifies(self, SeparationTest test, Solver whole) except -1 nogil


cdef bint evaluate_in_float32(Solver solver, Point* point) except -1 nogil
cdef double float32_error(Solver solver) noexcept nogil

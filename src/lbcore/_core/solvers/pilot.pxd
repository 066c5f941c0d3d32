from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective
from lbcore._core.solvers.base cimport Solver
from lbcore._core.solvers.secants cimport Secants
from lbcore._core.solvers.separation cimport SeparationTest


cdef class Pilot:
    cdef Arena arena
    cdef object method
    # Holds the estimates, and the subsample's Hessian there if that can be formed.
    cdef Solver solver
    cdef Preconditioner preconditioner
    # Whether the fit succeeded; and whether it tells more than the default start does.
    cdef bint is_valid
    cdef bint is_informative
    # If the preconditioner is thinned, room for the objective's probes; otherwise NULL.
    cdef double* probes
    # The subsample's own pilot, if it has one that stands in for it.
    cdef Pilot inner
    # What single precision could do to a Hessian like the subsample's; infinite if it is not used.
    cdef double float32_error
    # Whether the Hessian has been taken to another point, in a last try at a proof.
    cdef bint has_moved

    cdef bint has_usable_hessian(self, const unsigned char* dropped) noexcept nogil
    cdef void teach_probes(self, Secants secants, const double* params) noexcept nogil
    cdef double largest_move(self, const double* direction) except? -1 nogil
    cdef bint agrees_with(self, Cholesky hessian) noexcept nogil
    cdef bint certifies(self, SeparationTest separation, Solver whole) except -1 nogil

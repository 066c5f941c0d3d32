from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.base cimport INVALID, Solver, Status

# Separation is never declared with more gain left than this, whatever `tol` is.
cdef double SETTLED_GAIN


cdef class SeparationTest:
    cdef Arena arena
    cdef Py_ssize_t size
    cdef double* probe
    # The last direction along which rows still moved, though nothing was left to gain.
    cdef double* escape
    cdef bint has_escape
    # After a long step, the finite parameters need one more before they are clearly at rest.
    cdef bint is_early
    # The entries of `probe` that look like rounding, and room for some of them.
    cdef double* slight
    cdef double* part
    # Whether the basis follows the saturation, and the parameters that are held for the rest.
    cdef bint is_refined
    cdef unsigned char* held
    # The least gain with which rows still moved, and the steps that have failed to lower it.
    cdef double least_gain
    cdef int n_stalls
    cdef Cholesky further  # the Hessian a step further on

    cdef void reset(self) noexcept nogil
    cdef bint certifies(self, Solver solver, Solver witness, const double* anchor) except -1 nogil
    cdef Status judge(self, Solver solver, double gain, bint exact,
                      bint stuck) except? INVALID nogil
    cdef bint holds(self, Solver solver) except -1 nogil
    cdef int conclude(self, Solver solver, bint has_hessian) except -1 nogil


cdef bint is_at_rest(Solver solver, double gain) except -1 nogil

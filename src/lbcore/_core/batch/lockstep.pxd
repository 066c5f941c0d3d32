from lbcore._core.batch.approach cimport Approach
from lbcore._core.design.base cimport Design
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.kernels.packing cimport Source
from lbcore._core.memory cimport Arena
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.solvers.base cimport Solver

cdef enum:
    CANDIDATES_AT_ONCE = 16


cdef class Candidate(Approach):
    cdef DenseDesign column
    cdef double length_squared


cdef class Lockstep:
    cdef Arena arena
    cdef GLM model
    cdef Design base
    cdef list owned
    cdef void* candidates[CANDIDATES_AT_ONCE]
    cdef void* active[CANDIDATES_AT_ONCE]
    cdef Py_ssize_t n_active
    cdef bint is_ending  # whether this pass is the last, which forms the Hessians
    cdef double* params
    cdef double* sums
    cdef double* grams
    # At the base fit: the point, the Hessian, and each row's slope and curvature.
    cdef Point origin
    cdef const double* hessian
    cdef const unsigned char* dropped
    cdef double* slopes
    cdef double* curvatures
    cdef double* lengths_squared  # of the base columns

    cdef int study(self, Point origin, const double* hessian,
                   const unsigned char* dropped) except -1 nogil
    cdef void enter(self, Py_ssize_t k, Source source) noexcept nogil
    cdef int run(self, Py_ssize_t count) except -1 nogil
    cdef bint hand_over(self, Py_ssize_t k, Solver solver) except -1 nogil

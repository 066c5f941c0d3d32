from lbcore._core.batch.approach cimport Approach
from lbcore._core.batch.series cimport Series
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.kernels.packing cimport Source
from lbcore._core.kernels.series cimport BATCH_SIZE
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena
from lbcore._core.solvers.base cimport Solver

cdef enum Stage:
    STEPPING
    ARRIVED
    LOST  # the series do not hold for it


cdef enum Wanted:
    BORDERS
    GRADIENTS
    HESSIANS


cdef class Candidate(Approach):
    cdef Stage stage
    cdef double length_squared
    cdef double slope  # at the base fit


cdef class BatchedFits:
    cdef Arena arena
    cdef GLM model
    cdef Series series
    cdef DenseDesign columns
    cdef list owned
    cdef void* candidates[BATCH_SIZE]
    cdef Py_ssize_t count
    # At the base fit: the point, the Hessian and the aliased columns.
    cdef Point origin
    cdef const double* hessian
    cdef const unsigned char* dropped
    # A pass's arguments and results, with the candidates side by side.
    cdef Wanted wanted
    cdef float* steps
    cdef double* sums

    cdef int run(self, Source candidates) except -1 nogil
    cdef bint has_arrived(self, Py_ssize_t k) noexcept nogil
    cdef bint hand_over(self, Py_ssize_t k, Solver solver) except -1 nogil

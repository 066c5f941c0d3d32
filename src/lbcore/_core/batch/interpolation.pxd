from lbcore._core.design.base cimport Block
from lbcore._core.kernels.series cimport TERMS
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena

cdef enum:
    INTERPOLATION_VECTORS = TERMS + 4  # of scratch


cdef class Interpolation:
    cdef Arena arena
    cdef GLM model
    cdef const double* origin
    # The moves at which curvatures are sampled, and the matrix that turns samples into terms.
    cdef const double* nodes
    cdef const double* inverse

    cdef void write_terms(self, Block* block, double* curvatures, double* terms,
                          double* scratch) noexcept nogil

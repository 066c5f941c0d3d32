from lbcore._core.design.base cimport Block
from lbcore._core.linalg.low_rank cimport LowRank
from lbcore._core.objectives.parts cimport HessianFree
from lbcore._core.objectives.regression cimport Regression


cdef class RowCurvatures(HessianFree):
    cdef Py_ssize_t n_curvatures(self) noexcept nogil
    cdef void curvatures(self, Block* block, const double* params, double* out,
                         double* scratch) noexcept nogil


cdef class FactorAnalysis(LowRank):
    cdef Regression model
    cdef const double* params
    # Each row's curvatures, summed over the blocks.
    cdef double* row_weights
    # What a pass sums.
    cdef double* sums
    # The columns' weighted means and variances, and their variances in the sample.
    cdef double* centre
    cdef double* variances
    cdef double* sampled
    # The vectors that the sample multiplies: for standardised columns, and for the design's.
    cdef double* probes
    cdef double* coef
    cdef bint has_probes  # other than random ones
    # The sample has one in so many blocks of rows.
    cdef Py_ssize_t spacing

    cdef bint update(self, const double* params) except -1 nogil

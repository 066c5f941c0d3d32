from lbcore._core.design.base cimport Block
from lbcore._core.objectives.families cimport Family, RowKernels
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport RowValues


cdef class GLM(Regression):
    cdef Family family
    cdef LinkKernels link
    cdef RowKernels kernels
    # With trials, y is bound as the share of successes and the weights include the trials.
    cdef RowValues y
    cdef RowValues trials
    cdef double log_coefficients
    cdef double mean_y
    cdef bint has_huge_y
    # The bound on a row's curvature; where there is none, the null model's.
    cdef double greatest_curvature
    # The family's saturated value, or NaN until it is asked for.
    cdef double saturated
    # The last pass's Pearson statistic, which is not worth a pass of its own, and its gradient.
    cdef double* sums
    cdef double* last_params
    cdef double last_value
    cdef bint has_sums

    cdef double rows_at(self, Block* block, double* eta, double* residual, double* curvature,
                        double* scratch) noexcept nogil

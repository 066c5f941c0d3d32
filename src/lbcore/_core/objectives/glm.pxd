from lbcore._core.design.base cimport Block
from lbcore._core.kernels.families cimport Rows
from lbcore._core.objectives.counts cimport Counts
from lbcore._core.objectives.densities cimport Density
from lbcore._core.objectives.families cimport Family
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.pairs cimport Pair
from lbcore._core.objectives.parts cimport RowSums
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport RowValues
from lbcore._core.objectives.typical cimport TypicalRow


cdef class GLM(Regression):
    cdef Family family
    cdef LinkKernels link
    cdef Pair pair
    cdef Density density
    cdef Counts counts  # None without a theta
    cdef RowSums row_sums
    # With trials, y is bound as the share of successes and the weights include the trials.
    cdef RowValues y
    cdef RowValues trials
    cdef double log_coefficients
    cdef TypicalRow typical
    cdef bint is_exact  # whether the family's `exact_rows` are in use
    # The value if every mean were its y, or NaN until it is asked for.
    cdef double saturated
    # The last pass's sums that are not worth a pass of their own, and its gradient.
    cdef double* sums
    cdef double* last_params
    cdef double last_value
    cdef bint has_sums, has_gradient

    cdef Rows rows_of(self, Block* block, double* eta, double* scratch) noexcept nogil
    cdef double evaluate_rows(self, Rows rows) noexcept nogil
    cdef double rows_at(self, Block* block, double* eta, double* residual, double* curvature,
                        double* scratch) noexcept nogil
    cdef double saturated_value(self) noexcept nogil

from lbcore._core.kernels.families cimport Rows
from lbcore._core.objectives.families cimport Family, Fused
from lbcore._core.objectives.links cimport LinkKernels


# An end of the linear predictor's domain that rows with a y in this range can gain by reaching.
cdef struct Edge:
    double eta
    double inward  # 1 or -1
    double least_y, greatest_y


cdef class Pair:
    cdef Fused kernel
    cdef double parameter
    # The link, and the kernel's own if that is another; otherwise -1.
    cdef int link, target
    # Rows with y at or beyond these gain from an ever lower or higher mean; NaN if none does.
    cdef double least_y, greatest_y
    cdef bint is_falling  # whether the mean falls as the linear predictor rises
    # Where the linear predictor must lie.
    cdef double lower, upper
    cdef Edge edges[2]
    cdef int n_edges
    cdef double edge_width  # within which a row is on an edge, in typical linear predictors

    cdef double evaluate(self, Rows rows, bint is_exact) noexcept nogil
    cdef double add_barrier(self, Rows rows, double move, double loss) noexcept nogil
    cdef double count_on_edge(self, Rows rows, double move, const double* copies) noexcept nogil
    cdef double overshoot(self, Rows rows, const double* moves, double move) noexcept nogil
    cdef double shortfall(self, Rows rows, double margin) noexcept nogil

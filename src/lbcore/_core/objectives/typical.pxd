from lbcore._core.objectives.base cimport Scales
from lbcore._core.objectives.families cimport Family
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.pairs cimport Pair


cdef struct TypicalRow:
    double mean_y
    # The mean that a fit starts from: `mean_y`, if the link allows it.
    double start_mean
    # The bound on a row's curvature; where there is none, the curvature at that mean.
    double curvature
    Scales scales
    # What a typical move costs a row, which sets the height of the domain's barrier.
    double move_loss


cdef TypicalRow typical_row(Family family, LinkKernels link, Pair pair, Py_ssize_t count,
                            const double* y, const double* weights,
                            double total_weight) noexcept nogil
cdef double one_row(Pair pair, double eta, double y, double* curvature) noexcept nogil
cdef double typical_offset(Py_ssize_t count, const double* offset, const double* weights,
                           double total_weight, bint is_log) noexcept nogil

from libc.stddef cimport ptrdiff_t

from lbcore._core.kernels.families cimport ThetaSums


cdef extern from "kernels/normalisers.h" nogil:
    double stirling_error "LB_DISPATCH(stirling_error)"(double z) noexcept
    double tweedie_series "LB_DISPATCH(tweedie_series)"(double rate, double shape) noexcept
    double saturated_counts "LB_DISPATCH(saturated_counts)"(
        ptrdiff_t count, const double* y, const double* weight, double theta,
        ThetaSums* sums) noexcept

from libc.stddef cimport ptrdiff_t


cdef extern from "kernels/normalisers.h" nogil:
    ctypedef struct ThetaSums "lb_theta_sums":
        double saturated, slope, curvature, excess, squares

    double stirling_error "LB_DISPATCH(stirling_error)"(double z) noexcept
    double tweedie_series "LB_DISPATCH(tweedie_series)"(double rate, double shape) noexcept
    void add_theta_sums "LB_DISPATCH(add_theta_sums)"(
        ptrdiff_t count, const double* mean, const double* y, const double* weight, double theta,
        ThetaSums* sums) noexcept

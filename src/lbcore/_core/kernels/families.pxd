from libc.stddef cimport ptrdiff_t


cdef extern from "kernels/families.h" nogil:
    ctypedef struct ThetaSums "lb_theta_sums":
        double slope, curvature, excess, squares

    ctypedef struct Rows "lb_rows":
        ptrdiff_t count
        const double* eta
        const double* y
        const double* weight
        double* residual
        double* curvature
        double* expected
        double parameter
        ThetaSums* theta_sums

    double logistic_rows "LB_DISPATCH(logistic_rows)"(Rows rows) noexcept
    double probit_rows "LB_DISPATCH(probit_rows)"(Rows rows) noexcept
    double poisson_rows "LB_DISPATCH(poisson_rows)"(Rows rows) noexcept
    double gaussian_rows "LB_DISPATCH(gaussian_rows)"(Rows rows) noexcept
    double tweedie_exact_rows "LB_DISPATCH(tweedie_exact_rows)"(Rows rows) noexcept
    double negative_binomial_rows "LB_DISPATCH(negative_binomial_rows)"(Rows rows) noexcept
    double negative_binomial_exact_rows "LB_DISPATCH(negative_binomial_exact_rows)"(
        Rows rows) noexcept
    double tweedie_rows "LB_DISPATCH(tweedie_rows)"(Rows rows) noexcept
    double pearson_sum "LB_DISPATCH(pearson_sum)"(Rows rows) noexcept
    void jaakkola_jordan_rows "LB_DISPATCH(jaakkola_jordan_rows)"(Rows rows) noexcept

    void cloglog_mean "LB_DISPATCH(cloglog_mean)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void logistic_mean "LB_DISPATCH(logistic_mean)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void probit_mean "LB_DISPATCH(probit_mean)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void exp_mean "LB_DISPATCH(exp_mean)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void log_each "LB_DISPATCH(log_each)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void log1p_each "LB_DISPATCH(log1p_each)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    void erfcx_each "LB_DISPATCH(erfcx_each)"(
        ptrdiff_t count, const double *x, double *result
    ) noexcept
    double log_factorial_sum "LB_DISPATCH(log_factorial_sum)"(
        ptrdiff_t count, const double *y, const double *weight
    ) noexcept
    double log_sum "LB_DISPATCH(log_sum)"(
        ptrdiff_t count, const double *y, const double *weight
    ) noexcept

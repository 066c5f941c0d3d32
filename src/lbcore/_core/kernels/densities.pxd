cdef extern from "kernels/densities.h" nogil:
    enum:
        VALUE "LB_VALUE"
        NULL_VALUE "LB_NULL_VALUE"
        LOG_SCALE "LB_LOG_SCALE"
        WEIGHT "LB_WEIGHT"
        N_TOTALS "LB_MIXTURE_TOTALS"

    void relative_densities "LB_DISPATCH(relative_densities)"(
        Py_ssize_t count, double* panel, Py_ssize_t stride, Py_ssize_t width, bint is_log,
        double* log_scale, double* mean) noexcept
    void mixture_rows "LB_DISPATCH(mixture_rows)"(
        Py_ssize_t count, const double* density, const double* mean, const double* log_scale,
        const double* weight, double floor, double* slope, double* root, double* totals) noexcept

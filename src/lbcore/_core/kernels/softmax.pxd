cdef extern from "kernels/softmax.h" nogil:
    void softmax_mean "LB_DISPATCH(softmax_mean)"(
        Py_ssize_t count, Py_ssize_t n_classes, double* eta, Py_ssize_t stride) noexcept
    double softmax_rows "LB_DISPATCH(softmax_rows)"(
        Py_ssize_t count, Py_ssize_t n_classes, double* eta, const double* label,
        const double* weight, double* residual, Py_ssize_t stride) noexcept
    void softmax_curve "LB_DISPATCH(softmax_curve)"(
        Py_ssize_t count, Py_ssize_t n_classes, const double* probability, const double* weight,
        double* move, Py_ssize_t stride) noexcept

cdef extern from "kernels/grams.h" nogil:
    void wide_gram "LB_DISPATCH(wide_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    void many_grams "LB_DISPATCH(many_grams)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weights, Py_ssize_t weights_stride, Py_ssize_t k, double* out,
        Py_ssize_t out_stride) noexcept

cdef extern from "kernels/grams.h" nogil:
    enum:
        GRAMS_GROUP "LB_GRAMS_GROUP"

    void wide_gram "LB_DISPATCH(wide_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    void float32_gram "LB_DISPATCH(float32_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    Py_ssize_t float32_scratch "LB_FLOAT32_SCRATCH"(Py_ssize_t count, Py_ssize_t width) noexcept
    void many_grams "LB_MANY_GRAMS"(
        bint is_float32, Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weights, Py_ssize_t weights_stride, Py_ssize_t k, double* out,
        Py_ssize_t out_stride) noexcept

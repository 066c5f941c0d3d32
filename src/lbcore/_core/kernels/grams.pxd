cdef extern from "kernels/grams.h" nogil:
    enum:
        GRAMS_GROUP "LB_GRAMS_GROUP"

    void wide_gram "LB_DISPATCH(wide_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    void rough_gram "LB_DISPATCH(rough_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    Py_ssize_t rough_scratch "LB_ROUGH_SCRATCH"(Py_ssize_t count, Py_ssize_t width) noexcept
    void many_grams "LB_MANY_GRAMS"(
        bint is_rough, Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weights, Py_ssize_t weights_stride, Py_ssize_t k, double* out,
        Py_ssize_t out_stride) noexcept

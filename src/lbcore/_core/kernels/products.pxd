cdef extern from "kernels/products.h" nogil:
    enum:
        ROW_GROUP "LB_ROW_GROUP"
        GRAM_COLUMNS "LB_GRAM_COLUMNS"

    void panel_product "LB_DISPATCH(panel_product)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* coef, Py_ssize_t coef_stride, Py_ssize_t k, double* out,
        Py_ssize_t out_stride) noexcept
    void cross_product "LB_DISPATCH(cross_product)"(
        Py_ssize_t count, const double* a, Py_ssize_t a_stride, Py_ssize_t a_width,
        const double* b, Py_ssize_t b_stride, Py_ssize_t b_width, double* out,
        Py_ssize_t out_stride) noexcept
    void weighted_gram "LB_DISPATCH(weighted_gram)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, double* scratch, double* out, Py_ssize_t out_stride) noexcept
    void scale_rows "LB_DISPATCH(scale_rows)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* factor, double* out, Py_ssize_t out_stride) noexcept
    double total "LB_DISPATCH(total)"(Py_ssize_t count, const double* x) noexcept
    double dot "LB_DISPATCH(dot)"(Py_ssize_t n, const double* x, const double* y) noexcept
    void add_multiple "LB_DISPATCH(add_multiple)"(
        Py_ssize_t n, double factor, const double* x, double* y) noexcept

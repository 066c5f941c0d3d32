cdef extern from "kernels/packing.h" nogil:
    enum:
        LB_FLOAT64
        LB_FLOAT32
        LB_INT64
        LB_INT32
        LB_INT8
        LB_UINT8

    ctypedef struct Source "lb_source":
        const char* data
        Py_ssize_t row_stride
        Py_ssize_t column_stride
        Py_ssize_t width
        int type

    ctypedef struct Product "lb_product":
        const double* coef
        double constant
        double* out

    void pack "LB_DISPATCH(pack)"(
        const Source* source, Py_ssize_t first, const Py_ssize_t* rows, Py_ssize_t count,
        Py_ssize_t ahead, const double* scale, const double* shift, double* panel,
        Py_ssize_t stride) noexcept
    void rows_product "LB_DISPATCH(rows_product)"(
        const Source* source, Py_ssize_t first, const Py_ssize_t* rows, Py_ssize_t count,
        Py_ssize_t ahead, const double* scale, const double* shift, Product wanted) noexcept
    void rows_accumulate "LB_DISPATCH(rows_accumulate)"(
        const Source* source, Py_ssize_t first, const Py_ssize_t* rows, Py_ssize_t count,
        Py_ssize_t ahead, const double* scale, const double* shift, const double* weights,
        double* scratch, double* sums, Product next) noexcept
    void scatter_rows "LB_DISPATCH(scatter_rows)"(
        Py_ssize_t count, const double* panel, Py_ssize_t stride, Py_ssize_t width,
        const double* weight, const Py_ssize_t* group, double* sums,
        Py_ssize_t sums_stride) noexcept

from lbcore._core.kernels.packing cimport Source


cdef extern from "kernels/columns.h" nogil:
    void columns_product "LB_DISPATCH(columns_product)"(
        const Source* sources, Py_ssize_t n_sources, Py_ssize_t first, Py_ssize_t count,
        const double* scale, const double* shift, const double* coef, double* out) noexcept
    void columns_accumulate "LB_DISPATCH(columns_accumulate)"(
        const Source* sources, Py_ssize_t n_sources, Py_ssize_t first, Py_ssize_t count,
        const double* scale, const double* shift, const double* weight, double* sums) noexcept

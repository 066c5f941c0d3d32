from libc.stdint cimport uint16_t

from lbcore._core.kernels.packing cimport Source


cdef extern from "kernels/coarse.h" nogil:
    enum:
        COARSE_GROUP "LB_COARSE_GROUP"
        COARSE_VECTORS "LB_COARSE_VECTORS"

    ctypedef struct CoarseRows "lb_coarse_rows":
        uint16_t* data
        double* units
        Py_ssize_t count
        Py_ssize_t width
        Py_ssize_t pitch

    void coarsen "LB_DISPATCH(coarsen)"(
        const Source* source, Py_ssize_t first, const Py_ssize_t* rows, const double* scale,
        const double* shift, CoarseRows to, double* scratch) noexcept
    void coarse_product "LB_DISPATCH(coarse_product)"(
        CoarseRows x, const double* coef, Py_ssize_t coef_stride, Py_ssize_t k, double* out,
        Py_ssize_t out_stride, double* scratch) noexcept
    void coarse_accumulate "LB_DISPATCH(coarse_accumulate)"(
        CoarseRows x, const double* vectors, Py_ssize_t stride, Py_ssize_t k, double* sums,
        Py_ssize_t sums_stride, double* scratch) noexcept
    void coarse_squares "LB_DISPATCH(coarse_squares)"(
        CoarseRows x, const double* weight, double* sums, double* scratch) noexcept
    void coarse_accumulate_and_go_on "LB_DISPATCH(coarse_accumulate_and_go_on)"(
        CoarseRows x, const double* vector, double* sums, const double* coef, double* out,
        double* scratch) noexcept

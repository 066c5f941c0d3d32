from libc.stdint cimport int32_t


cdef extern from "kernels/compressed.h" nogil:
    ctypedef struct SparseRows "lb_sparse_rows":
        Py_ssize_t count
        Py_ssize_t* begin
        Py_ssize_t* end
        const int32_t* columns
        const double* values
        bint intercept

    void sparse_product "LB_DISPATCH(sparse_product)"(
        const SparseRows* rows, const double* coef, double* out) noexcept
    void sparse_sums "LB_DISPATCH(sparse_sums)"(
        const SparseRows* rows, const double* vector, bint squared, double* sums) noexcept
    void sparse_gram "LB_DISPATCH(sparse_gram)"(
        const SparseRows* rows, const double* weight, int32_t* tags, double* out,
        Py_ssize_t out_stride) noexcept

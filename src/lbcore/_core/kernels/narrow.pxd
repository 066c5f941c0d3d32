cdef extern from "kernels/narrow.h" nogil:
    enum:
        NARROW_GROUP "LB_NARROW_GROUP"
        NARROW_SPARE "LB_NARROW_SPARE"

    ctypedef struct Narrow "lb_narrow":
        float* data
        Py_ssize_t length
        Py_ssize_t spacing
        Py_ssize_t width

    void narrow_copy "LB_DISPATCH(narrow_copy)"(
        Narrow table, Py_ssize_t start, Py_ssize_t count, const double* panel,
        Py_ssize_t stride) noexcept
    void narrow_product "LB_DISPATCH(narrow_product)"(
        Narrow table, const double* coef, double* out) noexcept
    void narrow_sums "LB_DISPATCH(narrow_sums)"(
        Narrow table, const double* vector, double* sums, const double* weights,
        double* matrix) noexcept

from libc.stdint cimport int32_t


cdef extern from "kernels/levels.h" nogil:
    ctypedef struct Factor "lb_factor":
        const int32_t* codes
        Py_ssize_t first
        Py_ssize_t n_levels
        const double* values

    void level_product "LB_DISPATCH(level_product)"(
        Py_ssize_t count, const Factor* factors, Py_ssize_t n_factors, const double* coef,
        double* out) noexcept
    void level_sums "LB_DISPATCH(level_sums)"(
        Py_ssize_t count, const Factor* factors, Py_ssize_t n_factors, const double* values,
        double* sums) noexcept
    void level_gram "LB_DISPATCH(level_gram)"(
        Py_ssize_t count, const Factor* factors, Py_ssize_t n_factors, const double* panel,
        Py_ssize_t stride, Py_ssize_t width, const Py_ssize_t* places, const double* weight,
        double* scratch, double* out, Py_ssize_t out_stride) noexcept
    Py_ssize_t level_gram_scratch "lb_level_gram_scratch"(
        Py_ssize_t count, Py_ssize_t width, Py_ssize_t most_levels, bint has_values) noexcept

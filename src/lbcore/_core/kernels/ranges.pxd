cdef extern from "kernels/ranges.h" nogil:
    bint whole_range "LB_DISPATCH(whole_range)"(
        Py_ssize_t count, const double* x, double* low, double* high) noexcept

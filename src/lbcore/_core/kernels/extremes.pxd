cdef extern from "kernels/extremes.h" nogil:
    void extreme_moves "LB_DISPATCH(extreme_moves)"(
        Py_ssize_t count, const double* move, const double* y, double least_y, double greatest_y,
        double* extremes) noexcept

cdef extern from "kernels/rotations.h" nogil:
    void rotate "LB_DISPATCH(rotate)"(
        Py_ssize_t n, double xx, double xy, double yx, double yy, double* x, double* y) noexcept

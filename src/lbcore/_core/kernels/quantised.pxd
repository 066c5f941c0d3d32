from libc.stdint cimport int16_t


cdef extern from "kernels/quantised.h" nogil:
    enum:
        QUANTISED_TILE "LB_QUANTISED_TILE"
        QUANTISED_GROUP "LB_QUANTISED_GROUP"

    double quantise "LB_DISPATCH(quantise)"(
        Py_ssize_t count, const double* x, int16_t* out) noexcept
    double quantised_dot "LB_DISPATCH(quantised_dot)"(
        Py_ssize_t count, const int16_t* x, const double* steps, const float* vector,
        const int16_t* later) noexcept

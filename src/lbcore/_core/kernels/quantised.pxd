from libc.stdint cimport int16_t


cdef extern from "kernels/quantised.h" nogil:
    enum:
        QUANTISED_TILE "LB_QUANTISED_TILE"
        QUANTISED_GROUP "LB_QUANTISED_GROUP"

    double quantise "LB_DISPATCH(quantise)"(
        Py_ssize_t count, const double* x, int16_t* out) noexcept
    void quantised_sums "LB_DISPATCH(quantised_sums)"(
        Py_ssize_t count, Py_ssize_t width, const int16_t* x, const double* steps,
        const float* vector, double* out) noexcept

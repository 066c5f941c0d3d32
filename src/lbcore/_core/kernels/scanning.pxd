from lbcore._core.kernels.packing cimport Source


cdef extern from "kernels/scanning.h" nogil:
    Py_ssize_t list_unusual "LB_DISPATCH(list_unusual)"(
        const Source* column, Py_ssize_t n_rows, double usual, double code, Py_ssize_t* rows,
        double* values) noexcept

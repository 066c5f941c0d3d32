from lbcore._core.kernels.packing cimport Source


cdef extern from "kernels/staging.h" nogil:
    void stage_columns "LB_DISPATCH(stage_columns)"(
        const Source* source, Py_ssize_t n_rows, char* out, Py_ssize_t stride) noexcept

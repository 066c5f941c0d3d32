from lbcore._core.design.base cimport Design


cdef class RebasedDesign(Design):
    cdef Design base
    # The basis's vectors, as their leading bits and the rest.
    cdef const double* heads
    cdef const double* tails
    # A block's scratch: the residuals, what `base` overwrites, a vector, and the base's own.
    cdef Py_ssize_t saved_at, work_at, base_at

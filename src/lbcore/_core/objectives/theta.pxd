from lbcore._core.objectives.parts cimport Ancillary, RowSums


cdef class Theta(Ancillary):
    cdef RowSums sums
    # The observed information where `improve` last left off.
    cdef double information

from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport RowValues
from lbcore._core.runtime.memory cimport Buffer


cdef class Multinomial(Regression):
    cdef Py_ssize_t n_classes
    # Classes are numbered from the reference, 0. A row has a label or a count of each class;
    # counts and offsets are matrices with the table's rows.
    cdef RowValues labels
    cdef const double* counts
    cdef const double* class_offsets
    cdef double* class_totals
    cdef double log_coefficients
    cdef Buffer pair_sums

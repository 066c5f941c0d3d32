from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.runtime.memory cimport Arena


cdef class Kronecker(Preconditioner):
    cdef Arena arena
    cdef Preconditioner columns
    cdef Py_ssize_t n_predictors
    # The class factor's inverse is diag(own) + shared * 11'.
    cdef double* own
    cdef double shared
    cdef double* total

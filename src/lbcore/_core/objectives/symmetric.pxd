from lbcore._core.objectives.multinomial cimport Multinomial
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Buffer


cdef class SymmetricMultinomial(Regression):
    cdef readonly Multinomial identified
    cdef double* differences
    cdef double* direction
    cdef Buffer matrix

    cdef const double* subtract_first(self, const double* params) noexcept nogil

from lbcore._core.objectives.regression cimport Regression


cdef double cubic_norm(Regression self, const unsigned char* dropped) except -1 nogil

from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.row_values cimport RowValues


cdef class Binomial(GLM):
    cdef RowValues trials
    cdef double log_coefficients

    cdef double link(self, double share) noexcept nogil


cdef class Logistic(Binomial):
    pass


cdef class Probit(Binomial):
    pass

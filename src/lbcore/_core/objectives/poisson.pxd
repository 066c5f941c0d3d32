from lbcore._core.objectives.glm cimport GLM


cdef class Poisson(GLM):
    cdef double total_count

    cdef double saturated_value(self) noexcept nogil

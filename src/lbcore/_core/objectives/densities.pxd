cdef class Density:
    # Whether a weight is a precision. If not, it counts observations.
    cdef bint weighs_precision

    cdef double saturated(self, Py_ssize_t count, const double* y, const double* weights,
                          const double* frequencies, double dispersion) except? -1 nogil

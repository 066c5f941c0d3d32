from libc.stddef cimport ptrdiff_t

ctypedef void (*Pointwise)(ptrdiff_t count, const double* x, double* result) noexcept nogil
ctypedef double (*Scalar)(double x) noexcept nogil


cdef class LinkKernels:
    cdef Pointwise mean  # NULL for the identity
    cdef Scalar of_mean
    # Whether a row's outputs make its means together, as the softmax's do.
    cdef readonly bint is_joint
    cdef readonly bint is_log
    cdef int code  # as kernels/links.h has it
    # The mean is this power of the linear predictor; 0 if it is no power.
    cdef double exponent
    # Whether the mean is a distribution function of the linear predictor.
    cdef readonly bint gives_probability

    cdef void apply(self, Py_ssize_t count, Py_ssize_t n_outputs, double* eta,
                    Py_ssize_t stride) noexcept nogil

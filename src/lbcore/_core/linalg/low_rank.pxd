from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.runtime.memory cimport Arena


cdef class LowRank(Preconditioner):
    cdef Arena arena
    cdef Py_ssize_t width, n_blocks, rank
    # For each block: its weight, and its columns' means, which are 0 for the intercept and all 0
    # without one.
    cdef double* weights
    cdef double* means
    # The covariance that the blocks share is diag(unique) + loadings loadings'.
    cdef double* unique
    cdef double* loadings
    # For each block, the inverse of its diagonal part and the factor of Woodbury's small matrix.
    cdef double* reciprocals
    cdef double* cores
    cdef double* work

    cdef bint factor(self, const double* ridge) noexcept nogil
    cdef void whiten(self, const double* vectors, double* images, double least,
                     double shrinkage) noexcept nogil

from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.runtime.memory cimport Arena, Buffer
from lbcore._core.runtime.threads cimport ThreadPool


cdef class Cholesky(Preconditioner):
    cdef Arena arena
    cdef Buffer matrix_buffer
    cdef Buffer factor_buffer
    cdef Buffer inverse_buffer
    cdef Py_ssize_t stride
    # Set by the caller before `factor`: the size that a pivot could have from rounding in the
    # data alone; where a diagonal entry is a difference, its larger term; and the parameters that
    # must never be dropped.
    cdef double* blur
    cdef double* uncentered
    cdef unsigned char* protected
    # And whether a pivot that has lost even two digits is small.
    cdef bint is_strict
    cdef unsigned char* dropped
    cdef unsigned char* weak
    # Pivots that are inexact, or lost, because earlier columns nearly explain theirs; and how many
    # of those are not dropped.
    cdef unsigned char* small
    cdef Py_ssize_t n_small
    cdef bint finite
    # Whether the first weak pivot was negative beyond rounding.
    cdef bint is_indefinite
    # The least pivot of a kept parameter, as a share of its diagonal entry.
    cdef double least_share
    cdef double* diagonals
    cdef double* reciprocals
    cdef double* row
    cdef double* column

    cdef double* matrix(self) except NULL nogil
    cdef int factor(self, ThreadPool pool, unsigned char* dropped, bint may_drop) except -1 nogil
    cdef void forward(self, double* vector) noexcept nogil
    cdef void backward(self, Py_ssize_t count, double* vector) noexcept nogil
    cdef int invert(self, double* inverse) except -1 nogil
    cdef double log_determinant(self) noexcept nogil
    cdef void negative_curvature(self, double* direction) noexcept nogil
    cdef object residual_vector(self, Py_ssize_t j)


cdef void mirror_lower(Py_ssize_t size, double* matrix) noexcept nogil

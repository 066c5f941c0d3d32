"""The change, in place, between the caller's units and an objective's well-conditioned ones."""

from libc.math cimport NAN

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.runtime.memory cimport Buffer, fill, release, reserve


cdef class Units:
    """Starts as no change at all."""

    def __init__(self, Py_ssize_t size):
        self.arena, self.size = Arena(), size
        self.scale = self.arena.doubles(size)
        fill(size, 1, self.scale)

    cdef void uncenter(self, double* params) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(_n_rebased(self)):
            self.basis.to_columns(params + k * self.width)
        _shift_intercepts(self, params, -1)

    cdef void to_caller(self, double* params) noexcept nogil:
        cdef Py_ssize_t j
        self.uncenter(params)
        for j in range(self.size):
            params[j] *= self.scale[j]

    cdef void from_caller(self, double* params) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            params[j] /= self.scale[j]
        _shift_intercepts(self, params, 1)
        for j in range(_n_rebased(self)):
            self.basis.from_columns(params + j * self.width)

    cdef void gradient_to_caller(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(_n_rebased(self)):
            self.basis.sums_to_columns(gradient + j * self.width)
        for j in range(_n_intercepts(self)):
            add_multiple(self.width - 1, gradient[j * self.width], self.shift + 1,
                         gradient + j * self.width + 1)
        for j in range(self.size):
            gradient[j] /= self.scale[j]

    cdef void matrix_to_caller(self, double* matrix, bint is_covariance) noexcept nogil:
        """Convert a covariance or a curvature, leaving both of its triangles filled."""
        cdef Py_ssize_t i, j, side, size = self.size
        mirror_lower(size, matrix)
        for side in range(2):
            for j in range(size):
                if is_covariance:
                    self.to_caller(matrix + j * size)
                else:
                    self.gradient_to_caller(matrix + j * size)
            for j in range(size if side == 0 else 0):
                for i in range(j):
                    matrix[i * size + j], matrix[j * size + i] = (
                        matrix[j * size + i], matrix[i * size + j])
        mirror_lower(size, matrix)

    cdef int caller_spectrum(self, double* matrix, const unsigned char* dropped, char job,
                             double* eigenvalues) except -1 nogil:
        """A curvature's eigenvalues in the caller's units, ascending; with job "V", vectors."""
        cdef Py_ssize_t i, j, size = self.size
        self.matrix_to_caller(matrix, False)
        for j in range(size):
            for i in range(size if dropped[j] else 0):
                matrix[i * size + j] = matrix[j * size + i] = 0
        if size and blas.syev(job, c"L", size, matrix, size, eigenvalues):
            fill(size, NAN, eigenvalues)
        return 0

    cdef double largest_eigenvalue(self, double* matrix,
                                   const unsigned char* dropped) except -1 nogil:
        cdef Buffer eigenvalues = Buffer(NULL, 0, NULL)
        try:
            self.caller_spectrum(matrix, dropped, c"N", reserve(&eigenvalues, self.size))
            return max(eigenvalues.data[self.size - 1], 0) if self.size else 0
        finally:
            release(&eigenvalues)


cdef inline Py_ssize_t _n_intercepts(Units self) noexcept nogil:
    return 0 if self.shift == NULL else self.size // self.width


cdef inline Py_ssize_t _n_rebased(Units self) noexcept nogil:
    return 0 if self.basis is None else self.size // self.width


cdef void _shift_intercepts(Units self, double* params, double sign) noexcept nogil:
    cdef Py_ssize_t _
    for _ in range(_n_intercepts(self)):
        params[0] += sign * dot(self.width - 1, self.shift + 1, params + 1)
        params += self.width

"""The smooth penalty that an objective takes from its log-likelihood."""

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.memory cimport copy


cdef class Penalty:
    """A ridge, which starts at zero."""

    def __init__(self, Py_ssize_t size):
        self.arena, self.size, self.width = Arena(), size, size
        self.ridge = self.arena.doubles(2 * size)
        self.work = self.ridge + size

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        """Return the penalty, and take its slope from `gradient` unless that is NULL."""
        return self.of_predictor(params, gradient)

    cdef void add_curvature(self, double* matrix) noexcept nogil:
        self.add_predictor(1, matrix, self.size)

    cdef double of_predictor(self, const double* params, double* gradient) noexcept nogil:
        """`apply`, for the parameters of one linear predictor."""
        if not self.has_ridge:
            return 0
        copy(self.width, params, self.work)
        if self.basis is not None:
            self.basis.to_columns(self.work)
        cdef double total = _turn_to_slope(self)
        if gradient != NULL:
            add_multiple(self.width, -1, self.work, gradient)
        return total

    cdef void add_predictor(self, double factor, double* matrix, Py_ssize_t stride) noexcept nogil:
        """Add a multiple of one linear predictor's curvature."""
        cdef Py_ssize_t j, r, column, later
        for j in range(self.width):
            matrix[j * stride + j] += factor * self.ridge[j]
        for r in range(self.basis.count if self.has_ridge and self.basis is not None else 0):
            column, later = self.basis.column[r], 0
            copy(self.width, &self.basis.vector[r, 0], self.work)
            _turn_to_slope(self)
            self.work[column] -= self.ridge[column]
            for j in range(self.width):
                matrix[column * stride + j] += factor * self.work[j]
                # A replaced column writes its own half of the pair.
                if later < self.basis.count and j == self.basis.column[later]:
                    later += 1
                else:
                    matrix[j * stride + column] += factor * self.work[j]


cdef double _turn_to_slope(Penalty self) noexcept nogil:
    """Turn the columns' coefficients in `work` into the slope in the basis; return the penalty."""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(self.width):
        total += self.ridge[j] * self.work[j] * self.work[j]
        self.work[j] *= self.ridge[j]
    if self.basis is not None:
        self.basis.sums_from_columns(self.work)
    return total / 2

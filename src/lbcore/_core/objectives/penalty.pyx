"""The smooth penalty that an objective takes from its log-likelihood."""


cdef class Penalty:
    """A ridge, which starts at zero."""

    def __init__(self, Py_ssize_t size):
        self.arena, self.size = Arena(), size
        self.ridge = self.arena.doubles(size)

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        """Return the penalty, and take its slope from `gradient` unless that is NULL."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.size):
            total += self.ridge[j] * params[j] * params[j]
            if gradient != NULL:
                gradient[j] -= self.ridge[j] * params[j]
        return total / 2

    cdef void add_curvature(self, double* matrix) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            matrix[j * self.size + j] += self.ridge[j]

"""The preconditioner for so many columns that no square matrix of them can be formed."""


cdef class Diagonal(Preconditioner):
    """Fill `entries` with positive numbers."""

    def __init__(self, Py_ssize_t size):
        self.size = size
        self.is_diagonal = True
        self.arena = Arena()
        self.entries = self.arena.doubles(size)

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            vector[j] /= self.entries[j]

    cdef double diagonal(self, Py_ssize_t j) noexcept nogil:
        return self.entries[j]

"""What a solver needs from a curvature matrix, however it is stored."""


cdef class Preconditioner:
    """A factored positive definite matrix over the parameters that are not dropped."""

    cdef void solve(self, double* vector) noexcept nogil:
        """Multiply by the inverse, in place. Dropped parameters get 0."""

    cdef double diagonal(self, Py_ssize_t j) noexcept nogil:
        return 1

    cdef void zero_dropped(self, double* params) noexcept nogil:
        """Set dropped parameters to 0, moving the others so that no prediction changes."""

    cdef bint has_small_pivots(self) noexcept nogil:
        """Whether another basis would tell more about some column."""
        return False

    cdef Preconditioner of_columns(self):
        """The factor that starts with one linear predictor's parameters."""
        return self


cdef class Diagonal(Preconditioner):
    """For so many columns that no square matrix can be formed. Fill `entries`, all positive."""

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

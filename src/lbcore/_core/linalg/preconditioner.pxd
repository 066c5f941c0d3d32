from lbcore._core.runtime.memory cimport Arena


cdef class Preconditioner:
    cdef readonly Py_ssize_t size
    cdef bint is_diagonal
    # Pivots that the last factorisation could not tell from zero.
    cdef Py_ssize_t n_weak

    cdef void solve(self, double* vector) noexcept nogil
    cdef double diagonal(self, Py_ssize_t j) noexcept nogil
    cdef void zero_dropped(self, double* params) noexcept nogil
    cdef bint has_small_pivots(self) noexcept nogil
    cdef Preconditioner of_columns(self)


cdef class Diagonal(Preconditioner):
    cdef Arena arena
    cdef double* entries

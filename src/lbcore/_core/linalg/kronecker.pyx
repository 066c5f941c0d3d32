"""The multinomial's preconditioners: a class factor times a matrix of the columns, never formed."""

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport clear, fill


cdef class Kronecker(Preconditioner):
    """Starts with Böhning's class factor, whose inverse is E + 11'."""

    def __init__(self, Preconditioner columns, Py_ssize_t n_predictors):
        self.columns = columns
        self.n_predictors = n_predictors
        self.size = n_predictors * columns.size
        self.arena = Arena()
        self.own = self.arena.doubles(n_predictors + columns.size)
        self.total = self.own + n_predictors
        fill(n_predictors, 1, self.own)
        self.shared = 1

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j, k, width = self.columns.size
        if self.columns.is_diagonal:
            for k in range(self.n_predictors):
                self.columns.solve(vector + k * width)
        else:
            _solve_all(<Cholesky>self.columns, self.n_predictors, vector)
        clear(width, self.total)
        for k in range(self.n_predictors):
            add_multiple(width, self.shared, vector + k * width, self.total)
        for k in range(self.n_predictors):
            for j in range(width):
                vector[k * width + j] = self.own[k] * vector[k * width + j] + self.total[j]

    cdef double diagonal(self, Py_ssize_t j) noexcept nogil:
        return self.columns.diagonal(j % self.columns.size)

    cdef void zero_dropped(self, double* params) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_predictors):
            self.columns.zero_dropped(params + k * self.columns.size)

    cdef bint has_small_pivots(self) noexcept nogil:
        return self.columns.has_small_pivots()

    cdef Preconditioner of_columns(self):
        return self.columns


cdef void _solve_all(Cholesky columns, Py_ssize_t count, double* vectors) noexcept nogil:
    cdef Py_ssize_t j, k, width = columns.size
    cdef const double* lower = columns.factor_buffer.data
    blas.trsm(c"L", c"L", c"N", width, count, 1, lower, columns.stride, vectors, width)
    for j in range(width):
        for k in range(count if columns.dropped[j] else 0):
            vectors[k * width + j] = 0
    blas.trsm(c"L", c"L", c"T", width, count, 1, lower, columns.stride, vectors, width)

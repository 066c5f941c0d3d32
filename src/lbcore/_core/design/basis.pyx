"""A basis in which nearly dependent columns give way to their residuals on the earlier ones.

A Cholesky factor of X'WX loses twice the digits that X's condition number says. But it does show
which combinations are small, and in their basis a second factor is accurate, as in CholeskyQR2.
"""

import numpy as np

from lbcore._core.kernels.products cimport add_multiple, dot


cdef class Basis:
    """A unit upper triangular matrix T, held by the few columns that are not the identity's.

    For each of the table's columns, `least_norms` has the least residual that keeps it, and
    `roundings` the norm of the rounding in its entries. The transformations work in place.
    """

    def __init__(self, least_norms, roundings, columns=(), vectors=()):
        self.least_norms, self.roundings = least_norms, roundings
        self.count, self.width = len(columns), len(roundings)
        self.column = self.columns = np.array(columns, np.intp)
        self.vector = self.vectors = np.reshape(vectors, (self.count, self.width + 1))
        self.limit = np.maximum(least_norms[self.columns] ** 2,
                                np.square(self.vectors[:, :self.width] * roundings).sum(axis=1))

    def __reduce__(self):
        return Basis, (self.least_norms, self.roundings, self.columns, self.vectors)

    def replacing(self, dict replacements):
        """With some columns replaced by combinations of this basis's columns and a constant."""
        combinations = np.array(list(replacements.values()))
        vectors = combinations.copy()
        vectors[:, self.columns] = 0
        vectors += combinations[:, self.columns] @ self.vectors
        merged = dict(zip(self.columns.tolist(), self.vectors)) | dict(zip(replacements, vectors))
        columns = sorted(merged)
        return Basis(self.least_norms, self.roundings, columns, [merged[j] for j in columns])

    def avoiding(self, is_aliased):
        """A basis, this one if it will do, in which no column that is kept involves an alias."""
        is_kept = ~is_aliased[self.columns]
        if not self.vectors[is_kept][:, self.columns[~is_kept]].any():
            return self
        vectors = self.vectors.copy()
        for r in np.flatnonzero(~is_kept)[::-1]:
            vectors[is_kept] -= np.outer(vectors[is_kept, self.columns[r]], vectors[r])
        return Basis(self.least_norms, self.roundings, self.columns, vectors)

    cdef double terms(self, Py_ssize_t r, const double* squares, Py_ssize_t stride) noexcept nogil:
        """The sum of squares of what cancels in a replaced column, from each column's own."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.column[r]):
            total += self.vector[r, j] ** 2 * squares[j * stride]
        return total

    cdef void to_columns(self, double* params) noexcept nogil:
        """Multiply by T."""
        cdef Py_ssize_t r
        for r in range(self.count):
            add_multiple(self.column[r], params[self.column[r]], &self.vector[r, 0], params)

    cdef void from_columns(self, double* params) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(self.count - 1, -1, -1):
            add_multiple(self.column[r], -params[self.column[r]], &self.vector[r, 0], params)

    cdef void sums_from_columns(self, double* sums) noexcept nogil:
        """Multiply by T', as a gradient or any other sum of rows is."""
        cdef Py_ssize_t r
        for r in range(self.count - 1, -1, -1):
            sums[self.column[r]] += dot(self.column[r], &self.vector[r, 0], sums)

    cdef void sums_to_columns(self, double* sums) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(self.count):
            sums[self.column[r]] -= dot(self.column[r], &self.vector[r, 0], sums)

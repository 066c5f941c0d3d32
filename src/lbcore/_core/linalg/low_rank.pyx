"""A preconditioner for many columns, which takes their covariance for a few factors and a diagonal.

A block stands for X'WX plus a ridge, and has its own total weight and weighted means. There is one
block, or one for each class of a multinomial, the reference first.
"""

from libc.math cimport sqrt

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear


cdef class LowRank(Preconditioner):
    def __init__(self, Py_ssize_t width, Py_ssize_t n_blocks, Py_ssize_t rank):
        self.size = max(n_blocks - 1, 1) * width
        self.width, self.n_blocks, self.rank = width, n_blocks, rank
        self.arena = Arena()
        self.weights, self.unique = self.arena.doubles(n_blocks), self.arena.doubles(width)
        self.means = self.arena.doubles(n_blocks * width)
        self.reciprocals = self.arena.doubles(n_blocks * width)
        self.loadings = self.arena.doubles(rank * width)
        self.cores = self.arena.doubles(n_blocks * rank * rank)
        self.work = self.arena.doubles((rank + 2) * (width + rank))

    cdef bint factor(self, const double* ridge) noexcept nogil:
        """Say whether it could."""
        cdef Py_ssize_t c, j, k, width = self.width, rank = self.rank
        cdef double* roots = self.work + rank * width
        cdef double* core
        cdef double entry
        for k in range(self.n_blocks):
            for j in range(width):
                entry = self.weights[k] * self.unique[j] + ridge[j]
                self.reciprocals[k * width + j] = 1 / entry if entry > 0 else 0
                roots[j] = sqrt(self.weights[k] * self.reciprocals[k * width + j])
            for c in range(rank):
                for j in range(width):
                    self.work[c * width + j] = roots[j] * self.loadings[c * width + j]
            core = self.cores + k * rank * rank
            blas.syrk(c"L", c"T", rank, width, 1, self.work, width, 0, core, rank)
            for c in range(rank):
                core[c * rank + c] += 1
            if blas.potrf(c"L", rank, core, rank):
                return False
        return True

    cdef void whiten(self, const double* vectors, double* images, double least,
                     double shrinkage) noexcept nogil:
        """Multiply `images` by an inverse square root of vectors' images, leaving out eigenvalues
        below the `least` share of the largest. Each has the shape of the loadings.

        That share of the smallest eigenvalue is taken off each factor's variance.
        """
        cdef Py_ssize_t c, width = self.width, rank = self.rank
        cdef double* small = self.work + rank * width
        cdef double* values = small + rank * rank
        blas.gemm(c"T", c"N", rank, rank, width, 1, vectors, width, images, width, 0, small, rank)
        if blas.syev(c"V", c"L", rank, small, rank, values):
            clear(rank, values)
        blas.gemm(c"N", c"N", width, rank, rank, 1, images, width, small, rank, 0, self.work, width)
        clear(rank * width, images)
        for c in range(rank):
            if values[c] > least * values[rank - 1]:
                add_multiple(width, sqrt(values[c] - shrinkage * max(values[0], 0)) / values[c],
                             self.work + c * width, images + c * width)

    cdef double diagonal(self, Py_ssize_t j) noexcept nogil:
        """The first block's for centred columns, without the ridge."""
        cdef Py_ssize_t c
        cdef double variance = self.unique[j]
        for c in range(self.rank):
            variance += self.loadings[c * self.width + j] ** 2
        return self.weights[0] * variance

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t k, width = self.width
        cdef double* reference = self.work + width + self.rank
        if self.n_blocks == 1:
            _solve_block(self, 0, vector)
            return
        # The classes' slopes sum to zero, and their coefficients count from the reference's.
        clear(width, reference)
        for k in range(1, self.n_blocks):
            add_multiple(width, 1, vector + (k - 1) * width, reference)
        _solve_block(self, 0, reference)
        for k in range(1, self.n_blocks):
            _solve_block(self, k, vector + (k - 1) * width)
            add_multiple(width, 1, reference, vector + (k - 1) * width)


cdef void _solve_block(LowRank self, Py_ssize_t k, double* vector) noexcept nogil:
    """Centre, apply Woodbury's identity, and return to the uncentred columns."""
    cdef Py_ssize_t c, j, width = self.width, rank = self.rank
    cdef const double* reciprocals = self.reciprocals + k * width
    cdef const double* core = self.cores + k * rank * rank
    cdef double* scores = self.work + width
    add_multiple(width, -vector[0], self.means + k * width, vector)
    for j in range(width):
        self.work[j] = reciprocals[j] * vector[j]
    for c in range(rank):
        scores[c] = dot(width, self.loadings + c * width, self.work)
    blas.trsv(c"L", c"N", rank, core, rank, scores)
    blas.trsv(c"L", c"T", rank, core, rank, scores)
    for c in range(rank):
        add_multiple(width, -self.weights[k] * scores[c], self.loadings + c * width, vector)
    for j in range(width):
        vector[j] *= reciprocals[j]
    vector[0] -= dot(width, self.means + k * width, vector)

"""A small sample's Hessian with its sampling noise taken out, where that can be done.

A row of the inverse Cholesky factor is the regression of a column on those before it. If each
column depends on only a few others, as independent, lagged or blocked columns do, refitting it on
just those leaves a preconditioner that a far larger sample could not match.
"""

from libc.math cimport sqrt

from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.runtime.threads cimport Job, Chunk

# Unequal weights make a sample this much noisier than its size says.
cdef double DESIGN_EFFECT = 1.6
cdef double SIGNIFICANT_T_SQUARED = 17
cdef double ALLOWED_DEVIATIONS = 4

cdef enum:
    MOST_ENTRIES = 24
    PANEL = 48
    DEPTH = 32


cdef struct Inversion:
    void* preconditioner
    const double* factor
    Py_ssize_t size
    Py_ssize_t stride
    double noise
    Py_ssize_t n_read  # columns of the inverse
    bint is_thin


cdef class Thinned(Preconditioner):
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.arena = Arena()
        self.lengths = <Py_ssize_t*>self.arena.doubles((MOST_ENTRIES + 1) * size)
        self.places = self.lengths + size
        self.entries = self.arena.doubles((MOST_ENTRIES + 1) * size)
        self.work = self.entries + MOST_ENTRIES * size

    cdef bint fit(self, ThreadPool pool, Cholesky hessian, double n_rows) except -1 nogil:
        """Say whether a few entries explain every column as well as all of them do."""
        cdef Py_ssize_t j, size = self.size
        cdef double noise = DESIGN_EFFECT / n_rows
        cdef Inversion inversion = Inversion(<void*>self, hessian.factor_buffer.data, size,
                                             hessian.stride, noise, 0, True)
        cdef Job job = Job(_invert_panel, _read_panel, &inversion, (size + PANEL - 1) // PANEL, 0,
                           PANEL * hessian.stride, 0.05 * size * size * size)
        pool.run(&job)
        cdef bint is_thin = inversion.is_thin
        for j in range(size):
            is_thin = is_thin and _refit(self, hessian, j, noise)
        return is_thin

    cdef void solve(self, double* vector) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double product
        copy(self.size, vector, self.work)
        clear(self.size, vector)
        for j in range(self.size):
            product = 0
            for k in range(j * MOST_ENTRIES, j * MOST_ENTRIES + self.lengths[j]):
                product += self.entries[k] * self.work[self.places[k]]
            for k in range(j * MOST_ENTRIES, j * MOST_ENTRIES + self.lengths[j]):
                vector[self.places[k]] += self.entries[k] * product


cdef void _invert_panel(void* context, Chunk* chunk) noexcept nogil:
    """Some columns of the factor's inverse, from the first one's diagonal down."""
    cdef Inversion* inversion = <Inversion*>context
    cdef Py_ssize_t k, depth, stride = inversion.stride, first = chunk.index * PANEL
    cdef Py_ssize_t height = inversion.size - first, width = min(height, <Py_ssize_t>PANEL)
    cdef const double* corner = inversion.factor + first * stride + first
    cdef double* rows = chunk.sums
    for k in range(width):
        rows[k * stride + k] = 1
    # One call of trsm would take twice as long.
    while height > 0:
        depth = min(height, <Py_ssize_t>DEPTH)
        height -= depth
        blas.trsm(c"L", c"L", c"N", depth, width, 1, corner, stride, rows, stride)
        blas.gemm(c"N", c"N", height, width, depth, -1, corner + depth, stride, rows, stride, 1,
                  rows + depth, stride)
        corner += depth * (stride + 1)
        rows += depth


cdef void _read_panel(void* context, const double* panel) noexcept nogil:
    cdef Inversion* inversion = <Inversion*>context
    cdef Py_ssize_t k, first = inversion.n_read
    inversion.n_read = min(first + PANEL, inversion.size)
    for k in range(first, inversion.n_read):
        inversion.is_thin = inversion.is_thin and _choose_entries(
            <Thinned>inversion.preconditioner, k, panel + (k - first) * (inversion.stride + 1),
            inversion.noise)


cdef bint _choose_entries(Thinned self, Py_ssize_t k, const double* from_diagonal,
                          double noise) noexcept nogil:
    """Keep the first column, the diagonal, and the coefficients that stand out from the noise."""
    cdef Py_ssize_t j
    cdef double square, variance = 0
    for j in range(k, self.size):
        square = from_diagonal[j - k] * from_diagonal[j - k]
        if k == 0 or square > SIGNIFICANT_T_SQUARED * noise * variance:
            if self.lengths[j] == MOST_ENTRIES:
                return False
            self.places[j * MOST_ENTRIES + self.lengths[j]] = k
            self.lengths[j] += 1
        variance += square
    return True


cdef bint _refit(Thinned self, Cholesky hessian, Py_ssize_t j, double noise) noexcept nogil:
    """Fit row j on its chosen entries, and test what was lost by leaving the others out."""
    cdef double block[MOST_ENTRIES * MOST_ENTRIES]
    cdef Py_ssize_t a, b, n = self.lengths[j]
    cdef const Py_ssize_t* places = self.places + j * MOST_ENTRIES
    cdef double* row = self.entries + j * MOST_ENTRIES
    cdef double left_out = j + 2 - n
    for a in range(n):
        row[a] = a == n - 1
        for b in range(a, n):
            block[a * n + b] = hessian.matrix_buffer.data[places[a] * self.size + places[b]]
    if blas.potrf(c"L", n, block, n):
        return False
    blas.trsv(c"L", c"T", n, block, n, row)
    cdef double residual_ratio = hessian.reciprocals[j] / row[n - 1]
    return residual_ratio * residual_ratio - 1 < noise * (
        left_out + ALLOWED_DEVIATIONS * sqrt(2 * left_out) + SIGNIFICANT_T_SQUARED)

"""A Cholesky factorisation that notices dependent columns, in their given order."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, log, sqrt
from libc.string cimport memchr, memcpy

from lbcore._core.kernels.products cimport ROW_GROUP, add_multiple, dot, panel_product
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, copy, release, reserve, to_array, whole_groups

# The rounding error of a sum of products over many rows, relative to its terms.
cdef double SUM_ERROR = 512 * DBL_EPSILON
# A pivot above this share of its terms has about seven correct digits.
cdef double PLAINLY_SOUND = 1e-8
cdef double STRICTLY_SOUND = 0.02
cdef double LEAST_PIVOT = 1e-200

cdef enum:
    # Up to this order everything stays in our kernels, clear of the BLAS allocator's lock.
    PANEL = 64
    # Up to this order, calling a vector kernel for each row costs more than it saves.
    SCALAR_ORDER = 32


cdef class Cholesky(Preconditioner):
    """Fill the lower triangle of `matrix()`, column-major, then call `factor`.

    The matrix and its factor are kept apart, so refilling one leaves the other usable.
    """

    def __init__(self, Py_ssize_t size):
        self.size = size
        self.stride = whole_groups(size)
        self.arena = Arena()
        self.blur = self.arena.doubles(6 * self.stride)
        self.uncentered = self.blur + self.stride
        self.diagonals = self.uncentered + self.stride
        self.reciprocals = self.diagonals + self.stride
        self.row = self.reciprocals + self.stride
        self.column = self.row + self.stride
        self.protected = self.arena.flags(4 * size)
        self.dropped = self.protected + size
        self.weak = self.dropped + size
        self.small = self.weak + size

    def __dealloc__(self):
        release(&self.matrix_buffer)
        release(&self.factor_buffer)
        release(&self.inverse_buffer)

    cdef double* matrix(self) except NULL nogil:
        return reserve(&self.matrix_buffer, self.size * self.size)

    cdef int factor(self, ThreadPool pool, unsigned char* dropped, bint may_drop) except -1 nogil:
        """Factor without the `dropped` parameters.

        A pivot within rounding of zero is added to `dropped` if `may_drop`, and otherwise is
        raised to the size of that rounding and counted as weak.
        """
        cdef Py_ssize_t j, start, size = self.size, stride = self.stride
        cdef double* matrix = self.matrix()
        cdef double* lower = reserve(&self.factor_buffer, size * stride)
        memcpy(self.dropped, dropped, size)
        self.n_weak = self.n_small = 0
        self.least_share = 1
        self.finite, self.is_indefinite = True, False
        clear(size * stride, lower)
        for j in range(size):
            self.diagonals[j] = fabs(matrix[j * size + j])
            self.finite &= isfinite(self.diagonals[j]) != 0
            copy(size - j, matrix + j * size + j, lower + j * stride + j)
        for j in range(size):
            start = j - j % PANEL
            if j == start and j > 0:
                pool.poll()
                _update_panel(self, j)
            _eliminate(self, start, j)
            _settle_pivot(self, j, may_drop)
        memcpy(dropped, self.dropped, size)
        return 0

    cdef void forward(self, double* vector) noexcept nogil:
        """Multiply by the inverse of the lower factor."""
        cdef Py_ssize_t j
        cdef const double* below = self.factor_buffer.data + 1
        if self.size <= SCALAR_ORDER:
            _substitute(self.size, self.factor_buffer.data, 1, self.stride, self.reciprocals,
                        vector, 1)
            return
        for j in range(self.size):
            vector[j] *= self.reciprocals[j]
            add_multiple(self.size - j - 1, -vector[j], below, vector + j + 1)
            below += self.stride + 1

    cdef void backward(self, Py_ssize_t count, double* vector) noexcept nogil:
        """Multiply by the inverse transpose of the factor's first `count` rows."""
        cdef Py_ssize_t j
        cdef const double* below
        if 0 < count <= SCALAR_ORDER:
            j = count - 1
            _substitute(count, self.factor_buffer.data + j * self.stride + j, -self.stride, -1,
                        self.reciprocals + j, vector + j, -1)
            return
        for j in range(count - 1, -1, -1):
            below = self.factor_buffer.data + j * self.stride + j + 1
            vector[j] -= dot(count - j - 1, below, vector + j + 1)
            vector[j] *= self.reciprocals[j]

    cdef void solve(self, double* vector) noexcept nogil:
        self.forward(vector)
        self.backward(self.size, vector)

    cdef double diagonal(self, Py_ssize_t j) noexcept nogil:
        return self.diagonals[j]

    cdef void zero_dropped(self, double* params) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            if self.dropped[j] and params[j] != 0:
                _regress_on_earlier(self, j)
                add_multiple(j, params[j], self.row, params)
                params[j] = 0

    cdef bint has_small_pivots(self) noexcept nogil:
        return self.finite and memchr(self.small, True, self.size) != NULL

    cdef int invert(self, double* inverse) except -1 nogil:
        """The whole inverse, with zeros for dropped parameters."""
        cdef Py_ssize_t j, k, size = self.size
        if size <= PANEL:
            return _invert_small(self, inverse)
        for j in range(size):
            copy(size, self.factor_buffer.data + j * self.stride, inverse + j * size)
            if self.dropped[j]:
                for k in range(j):
                    inverse[k * size + j] = 0
        blas.potri(c"L", size, inverse, size)
        for j in range(size):
            if self.dropped[j]:
                inverse[j * size + j] = 0
        mirror_lower(size, inverse)
        return 0

    cdef double log_determinant(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.size):
            if not self.dropped[j]:
                total -= 2 * log(self.reciprocals[j])
        return total

    cdef void negative_curvature(self, double* direction) noexcept nogil:
        """If `is_indefinite`, write a direction along which the matrix is -1."""
        cdef Py_ssize_t j = <unsigned char*>memchr(self.weak, True, self.size) - self.weak
        _regress_on_earlier(self, j)
        clear(self.size, direction)
        add_multiple(j, -self.reciprocals[j], self.row, direction)
        direction[j] = self.reciprocals[j]

    cdef object residual_vector(self, Py_ssize_t j):
        """The coefficients that leave column j's residual on the earlier ones."""
        _regress_on_earlier(self, j)
        clear(self.size - j, self.row + j)
        self.row[j] = -1
        return -to_array(self.row, self.size)


cdef void mirror_lower(Py_ssize_t size, double* matrix) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(size):
        for i in range(j + 1, size):
            matrix[i * size + j] = matrix[j * size + i]


cdef inline void _substitute(Py_ssize_t count, const double* row, Py_ssize_t next_row,
                             Py_ssize_t next_column, const double* reciprocals, double* vector,
                             Py_ssize_t step) noexcept nogil:
    """Solve a triangular system. Only a row's last term has to wait for the row before."""
    cdef Py_ssize_t j, k
    cdef double rest
    for j in range(count):
        rest = vector[j * step]
        for k in range(j):
            rest -= row[k * next_column] * vector[k * step]
        vector[j * step] = rest * reciprocals[j * step]
        row += next_row


cdef inline void _read_row(Cholesky self, Py_ssize_t start, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(start, j):
        self.row[k] = self.factor_buffer.data[k * self.stride + j]


cdef int _update_panel(Cholesky self, Py_ssize_t j) except -1 nogil:
    """Take the earlier panels out of the one at j. Those of a banded block are mostly zero."""
    cdef Py_ssize_t first = 0, stride = self.stride, width = min(<Py_ssize_t>PANEL, self.size - j)
    cdef double* rows = self.factor_buffer.data + j
    while first < j - 1 and _is_zero(width, rows + first * stride):
        first += 1
    blas.gemm(c"N", c"T", self.size - j, width, j - first, -1, rows + first * stride, stride,
              rows + first * stride, stride, 1, rows + j * stride, stride)
    return 0


cdef inline bint _is_zero(Py_ssize_t count, const double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if values[i] != 0:
            return False
    return True


cdef void _eliminate(Cholesky self, Py_ssize_t start, Py_ssize_t j) noexcept nogil:
    """Leave in `column` what remains of column j once columns start..j-1 are taken out."""
    cdef Py_ssize_t k, top = j - j % ROW_GROUP
    _read_row(self, start, j)
    for k in range(start, j):
        self.row[k] = -self.row[k]
    self.row[j] = 1
    panel_product(self.stride - top, self.factor_buffer.data + start * self.stride + top,
                  self.stride, j - start + 1, self.row + start, 0, 1, self.column + top, 0)


cdef void _regress_on_earlier(Cholesky self, Py_ssize_t j) noexcept nogil:
    _read_row(self, 0, j)
    self.backward(j, self.row)


cdef inline double _magnitude(Cholesky self, Py_ssize_t j) noexcept nogil:
    return max(self.diagonals[j], self.uncentered[j])


cdef inline double _sound_share(Cholesky self) noexcept nogil:
    return STRICTLY_SOUND if self.is_strict else PLAINLY_SOUND


cdef bint _is_small(Cholesky self, Py_ssize_t j, double terms) noexcept nogil:
    """Whether the column's residual, in its place, would tell more than this pivot does."""
    cdef double pivot = self.column[j], diagonal = self.diagonals[j]
    return (pivot < min(_sound_share(self) * terms, diagonal / 4)
            and diagonal > max(SUM_ERROR * _magnitude(self, j), LEAST_PIVOT)
            and max(pivot, SUM_ERROR * terms) > self.blur[j])


cdef void _settle_pivot(Cholesky self, Py_ssize_t j, bint may_drop) noexcept nogil:
    cdef Py_ssize_t k
    cdef double pivot = self.column[j], terms = _magnitude(self, j), noise, reciprocal = 0
    cdef double* lower = self.factor_buffer.data + j * self.stride
    self.weak[j] = self.small[j] = False
    # Earlier columns that are nearly dependent magnify the rounding in this one.
    if not (self.dropped[j]
            or pivot > _sound_share(self) * terms / self.least_share + self.blur[j]):
        _regress_on_earlier(self, j)
        for k in range(j):
            terms += self.row[k] * self.row[k] * _magnitude(self, k)
        self.small[j] = _is_small(self, j, terms)
        noise = max(SUM_ERROR * terms + self.blur[j], LEAST_PIVOT)
        if not pivot > noise:
            if may_drop and not self.protected[j]:
                self.dropped[j] = True
            else:
                self.is_indefinite |= self.n_weak == 0 and pivot < -noise
                self.weak[j] = True
                self.n_weak += 1
                pivot = max(noise, -pivot)
    if not self.dropped[j]:
        self.least_share = min(self.least_share, pivot / max(self.diagonals[j], pivot))
        self.n_small += self.small[j]
        self.column[j] = pivot
        reciprocal = 1 / sqrt(pivot)
    self.reciprocals[j] = reciprocal
    for k in range(j, self.size):
        lower[k] = self.column[k] * reciprocal
    if self.dropped[j]:
        lower[j] = 1


cdef int _invert_small(Cholesky self, double* inverse) except -1 nogil:
    cdef Py_ssize_t j, k, size = self.size, stride = self.stride
    # Column j holds row j of the factor's inverse.
    cdef double* rows = reserve(&self.inverse_buffer, size * stride)
    for j in range(size):
        _read_row(self, 0, j)
        for k in range(j):
            self.row[k] *= -self.reciprocals[j]
        panel_product(stride, rows, stride, j, self.row, 0, 1, rows + j * stride, 0)
        rows[j * stride + j] = self.reciprocals[j]
    for j in range(size):
        for k in range(j, size):
            self.row[k] = rows[k * stride + j]
        panel_product(stride, rows + j * stride, stride, size - j, self.row + j, 0, 1,
                      self.column, 0)
        copy(size, self.column, inverse + j * size)
    return 0

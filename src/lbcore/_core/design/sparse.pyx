"""A sparse matrix, read row by row."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.units cimport PROBE_ROWS, choose_units, probe_row, scale_for
from lbcore._core.kernels cimport compressed
from lbcore._core.kernels.compressed cimport SparseRows
from lbcore._core.runtime.memory cimport clear, fill

# Rows are read in place unless some column needs other units: because its largest entry is out
# of this range, or because it lies this many spreads from zero.
cdef double SMALLEST_PLAIN = 1e-6
cdef double LARGEST_PLAIN = 1e3
cdef double FAR_FROM_ZERO = 8

cdef enum:
    # A block's scratch: SparseRows, where its rows begin and end, the tags, any copied entries.
    BOUNDS_AT = 8
    TAGS_AT = BOUNDS_AT + 2 * BLOCK


cdef struct Matrix:
    const void* starts
    const void* columns
    const void* values
    bint has_long_indices
    bint has_doubles


cdef class SparseDesign(Design):
    """`matrix` is a canonical CSR matrix of SciPy's. Centring a column fills in its zeros."""

    cdef object matrix
    cdef Matrix source
    cdef Py_ssize_t longest_row
    cdef double mean_length, mean_square_length
    cdef int32_t* centered  # in order, and ended by a column past the last
    cdef Py_ssize_t n_centered
    cdef bint reads_in_place

    def __init__(self, matrix, Py_ssize_t n_rows, bint intercept):
        self.allocate(n_rows, matrix.shape[1] + intercept, intercept)
        self.matrix = matrix
        self.source = Matrix(
            _address(matrix.indptr), _address(matrix.indices), _address(matrix.data),
            matrix.indices.itemsize == 8, matrix.data.itemsize == 8)
        self.centered = <int32_t*>self.arena.flags((self.n_columns + 1) * sizeof(int32_t))
        _measure_rows(self, matrix.shape[0])
        _adopt_units(self)

    def table_parts(self):
        return [self.matrix]

    cdef Design twin(self):
        return SparseDesign(self.matrix, self.n_rows, self.intercept)

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        Design.select(self, first, rows, n_rows)
        # A view is given its units before its rows.
        _adopt_units(self)

    cdef void standardize(self, bint center) noexcept nogil:
        clear(self.n_columns, self.shift)
        _scale_extreme_columns(self)
        if center and self.n_rows:
            _center_distant_columns(self)
        _adopt_units(self)

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return _copies_at(self) + (0 if self.reads_in_place else 2 * stride * _row_room(self))

    cdef void load(self, Block* block) noexcept nogil:
        cdef SparseRows* rows = <SparseRows*>block.scratch
        cdef Py_ssize_t* bounds = <Py_ssize_t*>(block.scratch + BOUNDS_AT)
        cdef Py_ssize_t i, row
        rows[0] = SparseRows(block.count, bounds, bounds + BLOCK, <int32_t*>self.source.columns,
                             <double*>self.source.values, self.intercept)
        for i in range(block.count):
            row = source_row(self, block.start + i)
            rows.begin[i] = _start(&self.source, row)
            rows.end[i] = _start(&self.source, row + 1)
        if not self.reads_in_place:
            _copy_entries(self, rows, block.scratch + _copies_at(self))

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(k):
            compressed.sparse_product(<SparseRows*>block.scratch, coef + c * self.n_columns, out)
            fill(block.padded - block.count, out[block.count - 1], out + block.count)
            out += BLOCK

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(k):
            compressed.sparse_sums(<SparseRows*>block.scratch, vectors + c * BLOCK, False,
                                   sums + c * self.n_columns)

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        compressed.sparse_gram(<SparseRows*>block.scratch, weight,
                               <int32_t*>(block.scratch + TAGS_AT), matrix, stride)

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        compressed.sparse_sums(<SparseRows*>block.scratch, weight, True, sums)

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        cdef SparseRows row = (<SparseRows*>block.scratch)[0]
        cdef Py_ssize_t i
        row.count = 1
        for i in range(block.count):
            compressed.sparse_sums(&row, weight + i, False, sums + group[i] * stride)
            row.begin += 1
            row.end += 1


cdef const void* _address(array) except? NULL:
    cdef const unsigned char[::1] view = array.view(np.uint8)
    return &view[0] if view.shape[0] else NULL


cdef inline Py_ssize_t _start(const Matrix* matrix, Py_ssize_t row) noexcept nogil:
    if matrix.has_long_indices:
        return (<const int64_t*>matrix.starts)[row]
    return (<const int32_t*>matrix.starts)[row]


cdef inline Py_ssize_t _column(const Matrix* matrix, Py_ssize_t entry) noexcept nogil:
    if matrix.has_long_indices:
        return (<const int64_t*>matrix.columns)[entry]
    return (<const int32_t*>matrix.columns)[entry]


cdef inline double _value(const Matrix* matrix, Py_ssize_t entry) noexcept nogil:
    if matrix.has_doubles:
        return (<const double*>matrix.values)[entry]
    return (<const float*>matrix.values)[entry]


cdef inline Py_ssize_t _copies_at(SparseDesign self) noexcept nogil:
    return TAGS_AT + self.n_columns // 2 + 1


cdef inline Py_ssize_t _row_room(SparseDesign self) noexcept nogil:
    return self.longest_row + self.n_centered


cdef void _measure_rows(SparseDesign self, Py_ssize_t n_rows) noexcept nogil:
    cdef Py_ssize_t row, length
    cdef double squares = 0
    for row in range(n_rows):
        length = _start(&self.source, row + 1) - _start(&self.source, row)
        self.longest_row = max(self.longest_row, length)
        squares += <double>length * length
    self.mean_length = <double>_start(&self.source, n_rows) / max(n_rows, 1)
    self.mean_square_length = squares / max(n_rows, 1)


cdef void _adopt_units(SparseDesign self) noexcept nogil:
    """Work out from `scale` and `shift` how rows are loaded, and what that costs."""
    cdef Py_ssize_t j
    self.n_centered = 0
    self.reads_in_place = self.source.has_doubles and not self.source.has_long_indices
    for j in range(self.intercept, self.n_columns):
        self.reads_in_place &= self.scale[j] == 1 and self.shift[j] == 0
        if self.shift[j] != 0:
            self.centered[self.n_centered] = j - self.intercept
            self.n_centered += 1
    self.centered[self.n_centered] = self.n_columns - self.intercept
    self.load_cost = 3 + self.mean_length * (2 if self.reads_in_place else 8)
    self.product_cost = 6 + 1.5 * self.mean_length
    self.gram_cost = 40 + 25 * self.mean_length + 2 * self.mean_square_length


cdef void _copy_entries(SparseDesign self, SparseRows* rows, double* values) noexcept nogil:
    """Point `rows` at a copy of their entries, in the design's units and the kernels' types."""
    cdef Matrix source = self.source
    cdef int32_t* columns = <int32_t*>(values + rows.count * _row_room(self))
    cdef const double* scale = self.scale + self.intercept
    cdef const double* shift = self.shift + self.intercept
    cdef const int32_t* centered
    cdef Py_ssize_t i, entry, end, column, n = 0, width = self.n_columns - self.intercept
    for i in range(rows.count):
        entry, end = rows.begin[i], rows.end[i]
        rows.begin[i] = n
        centered = self.centered
        while True:
            while entry < end and _column(&source, entry) < centered[0]:
                column = _column(&source, entry)
                columns[n] = column
                values[n] = _value(&source, entry) * scale[column]
                entry += 1
                n += 1
            column = centered[0]
            if column == width:
                break
            columns[n] = column
            values[n] = -shift[column]
            if entry < end and _column(&source, entry) == column:
                values[n] += _value(&source, entry) * scale[column]
                entry += 1
            centered += 1
            n += 1
        rows.end[i] = n
    rows.columns = columns
    rows.values = values


cdef void _scale_extreme_columns(SparseDesign self) noexcept nogil:
    """A few rows would miss most columns, so this reads them all."""
    cdef Matrix source = self.source
    cdef double* largest = self.scale + self.intercept
    cdef Py_ssize_t i, j, row, entry
    clear(self.n_columns - self.intercept, largest)
    for i in range(self.n_rows):
        row = source_row(self, i)
        for entry in range(_start(&source, row), _start(&source, row + 1)):
            j = _column(&source, entry)
            largest[j] = max(largest[j], fabs(_value(&source, entry)))
    for j in range(self.n_columns - self.intercept):
        largest[j] = 1 if SMALLEST_PLAIN < largest[j] < LARGEST_PLAIN else scale_for(largest[j])


cdef void _center_distant_columns(SparseDesign self) noexcept nogil:
    """Walk along the probe rows together, from each column that they have to the next."""
    cdef Py_ssize_t entries[PROBE_ROWS]
    cdef Py_ssize_t ends[PROBE_ROWS]
    cdef double values[PROBE_ROWS]
    cdef Py_ssize_t i, column = -1, following
    while column < self.n_columns:
        following = self.n_columns
        for i in range(PROBE_ROWS):
            if column < 0:
                entries[i] = _start(&self.source, probe_row(self, i))
                ends[i] = _start(&self.source, probe_row(self, i) + 1)
            values[i] = 0
            if entries[i] < ends[i] and _column(&self.source, entries[i]) == column:
                values[i] = _value(&self.source, entries[i])
                entries[i] += 1
            if entries[i] < ends[i]:
                following = min(following, _column(&self.source, entries[i]))
        if column >= 0:
            _center_if_distant(self, column + self.intercept, values)
        column = following


cdef void _center_if_distant(SparseDesign self, Py_ssize_t j, double* values) noexcept nogil:
    cdef double scale = 1, shift = 0
    cdef Py_ssize_t i, n_like_first = 0
    for i in range(PROBE_ROWS):
        n_like_first += values[i] == values[0]
    choose_units(values, True, &scale, &shift)
    if fabs(shift) > (0 if n_like_first == PROBE_ROWS else FAR_FROM_ZERO):
        self.scale[j] = scale
        self.shift[j] = shift

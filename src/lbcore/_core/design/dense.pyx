"""Numeric columns, read in place whatever their layout and type."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.pyport cimport PY_SSIZE_T_MAX

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.units cimport PROBE_ROWS, choose_units, probe_row
from lbcore._core.kernels cimport columns, packing, products
from lbcore._core.kernels.grams cimport (
    GRAMS_GROUP, float32_gram, float32_scratch, many_grams, wide_gram)
from lbcore._core.kernels.products cimport GRAM_COLUMNS, ROW_GROUP
from lbcore._core.runtime.memory cimport clear, copy, fill, release, reserve, whole_groups

cdef double HELD_SHARE_OF_TABLE = 0.085

cdef enum:
    # A power of two would map every column to the same cache set.
    HELD_STRIDE = BLOCK + ROW_GROUP
    L1_NUMBERS = 3584
    L2_NUMBERS = 32768
    SHORT_BLOCK = 32
    # Two such blocks are in the second-level cache at once. Very short rows gain nothing.
    FORESEEN_NUMBERS = 24576
    LEAST_FORESEEN = 16
    # From so many columns, or so many matrices, it pays to turn columns into rows.
    WIDE_GRAM = 112
    MANY_GRAMS = 15
    # From so many columns it pays to copy a panel into single precision.
    FLOAT32_GRAM = 32
    MANY_COLUMNS = 1024
    PROBE_STRIDE = 32
    PROBE_COLUMNS = 16

_TYPES = {
    ("f", 8): packing.LB_FLOAT64,
    ("f", 4): packing.LB_FLOAT32,
    ("i", 8): packing.LB_INT64,
    ("i", 4): packing.LB_INT32,
    ("i", 1): packing.LB_INT8,
    ("u", 1): packing.LB_UINT8,
}


cdef class DenseDesign(Design):
    """The columns of some 2-D arrays, side by side."""

    def __init__(self, list arrays, Py_ssize_t n_rows, bint intercept):
        cdef Py_ssize_t k, n_columns = intercept
        for array in arrays:
            n_columns += array.shape[1]
        self.allocate(n_rows, n_columns, intercept)
        self.arrays = arrays
        self.most_held_tiles = PY_SSIZE_T_MAX
        self.n_sources = len(arrays)
        self.sources = <Source*>self.arena.flags(self.n_sources * sizeof(Source))
        self.streams_columns = True
        for k in range(self.n_sources):
            self.sources[k] = _describe(arrays[k])
            self.streams_columns &= self.sources[k].row_stride == <Py_ssize_t>arrays[k].itemsize
        self.streams_rows = self.n_sources == 1 and _has_long_float_rows(self.sources)
        self.load_cost = 1.5 * n_columns
        self.product_cost = 0.15 * n_columns
        self.gram_cost = 0.06 * n_columns * (n_columns + 20)

    def __dealloc__(self):
        release(&self.held)

    def table_parts(self):
        return self.arrays

    cdef Design twin(self):
        return DenseDesign(self.arrays, self.n_rows, self.intercept)

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        Design.select(self, first, rows, n_rows)
        self.is_held = False

    cdef void standardize(self, bint center) noexcept nogil:
        cdef Py_ssize_t rows[PROBE_ROWS]
        cdef double probe[PROBE_COLUMNS * PROBE_STRIDE]
        cdef Py_ssize_t i, k, done, j = self.intercept
        cdef Source source
        self.is_held = False
        fill(self.n_columns, 1, self.scale)
        clear(self.n_columns, self.shift)
        if self.n_rows == 0:
            return
        for i in range(PROBE_ROWS):
            rows[i] = probe_row(self, i)
        for k in range(self.n_sources):
            source = self.sources[k]
            done = 0
            while done < self.sources[k].width:
                source.data = self.sources[k].data + done * source.column_stride
                source.width = min(<Py_ssize_t>PROBE_COLUMNS, self.sources[k].width - done)
                packing.pack(&source, 0, rows, PROBE_ROWS, 0, self.scale + j, self.shift + j,
                             probe, PROBE_STRIDE)
                for i in range(source.width):
                    choose_units(probe + i * PROBE_STRIDE, center, self.scale + j, self.shift + j)
                    j += 1
                done += source.width

    cdef int hold(self) except -1 nogil:
        # A tile is packed when it is first loaded: on a sweep's threads, and into their caches.
        cdef Py_ssize_t n_tiles = _n_held_tiles(self)
        reserve(&self.held, whole_groups(n_tiles) + n_tiles * HELD_STRIDE * self.n_columns)
        clear(n_tiles, self.held.data)
        self.is_held = True
        return 0

    def prepare_to_hold(self, Py_ssize_t n_table_rows):
        # The limit decides where tiles lie, so it must not change under a copy that exists.
        if self.is_held:
            return False
        cdef double row_bytes = sum([array.itemsize * array.shape[1] for array in self.arrays])
        cdef double tile_bytes = HELD_STRIDE * max(self.n_columns, 1) * sizeof(double)
        self.most_held_tiles = <Py_ssize_t>(HELD_SHARE_OF_TABLE * n_table_rows * row_bytes
                                            / tile_bytes)
        return not self.streams_rows

    def suits_float32(self, Py_ssize_t n_grams):
        return self.n_columns >= FLOAT32_GRAM or n_grams >= MANY_GRAMS

    cdef Py_ssize_t block_rows(self) noexcept nogil:
        cdef Py_ssize_t rows = BLOCK
        # Memory delivers separate columns faster in long stretches.
        cdef Py_ssize_t room = L1_NUMBERS if self.streams_rows else L2_NUMBERS
        # Threads must not share a held tile, since the first to load it packs it.
        while not self.is_held and rows > ROW_GROUP and rows * self.n_columns > (
                room if rows > SHORT_BLOCK else L2_NUMBERS):
            rows //= 2
        return rows

    cdef Py_ssize_t foreseen_rows(self) noexcept nogil:
        if (not self.streams_rows or self.is_held or self.rows != NULL
                or self.n_columns < LEAST_FORESEEN):
            return 0
        cdef Py_ssize_t n_groups = min(FORESEEN_NUMBERS // self.n_columns, BLOCK) // ROW_GROUP
        # With an odd number, a block's streams fall in different cache sets.
        return ROW_GROUP * (n_groups if n_groups % 2 else max(n_groups - 1, 1))

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return self.n_columns * stride + (
            float32_scratch(stride, self.n_columns) if self.is_float32 else GRAM_COLUMNS * stride)

    cdef void load(self, Block* block) noexcept nogil:
        if self.is_held and block.start // BLOCK < self.most_held_tiles:
            block.stride = HELD_STRIDE
            block.panel = _held_tile(self, block.start // BLOCK) + block.start % BLOCK
        else:
            _pack(self, block.start, block.count, block.scratch, block.stride)
            block.panel = block.scratch

    cdef bint stream(self, Block* block) noexcept nogil:
        return not self.is_held and (self.streams_rows or (
            self.streams_columns and self.rows == NULL and block.count == block.padded))

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        if self.is_held and k == 1 and _is_mostly_zero(self.n_columns, coef):
            _multiply_few(self, block, coef, out)
        elif block.panel != NULL:
            products.panel_product(block.padded, block.panel, block.stride, self.n_columns, coef,
                                   self.n_columns, k, out, BLOCK)
        elif is_foreseen(block, coef):
            copy(block.count, block.foresight.products, out)
        else:
            _multiply_in_place(self, block, coef, out)

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        if block.panel != NULL:
            products.cross_product(block.padded, block.panel, block.stride, self.n_columns,
                                   vectors, BLOCK, k, sums, self.n_columns)
        else:
            _accumulate_in_place(self, block, vectors, sums)

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t width = self.n_columns
        cdef double* spare = block.scratch + (
            width * block.stride if block.panel == block.scratch else 0)
        if self.is_float32:
            float32_gram(block.padded, block.panel, block.stride, width, weight, spare, matrix,
                         stride)
        elif width < WIDE_GRAM:
            products.weighted_gram(block.padded, block.panel, block.stride, width, weight, spare,
                                   matrix, stride)
        else:
            wide_gram(block.padded, block.panel, block.stride, width, weight, spare, matrix, stride)

    cdef Py_ssize_t grams_size(self, Py_ssize_t room) noexcept nogil:
        if room < MANY_GRAMS:
            return Design.grams_size(self, room)
        return _spacing(room) * self.n_columns * (self.n_columns + 1) // 2

    cdef void grams(self, Block* block, const double* weights, Py_ssize_t k, Py_ssize_t room,
                    double* sums) noexcept nogil:
        if room < MANY_GRAMS:
            Design.grams(self, block, weights, k, room, sums)
        else:
            many_grams(self.is_float32, block.padded, block.panel, block.stride, self.n_columns,
                       weights, BLOCK, k, sums, _spacing(room))

    cdef void read_gram(self, const double* sums, Py_ssize_t c, Py_ssize_t room, double* matrix,
                        Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t i, j
        if room < MANY_GRAMS:
            Design.read_gram(self, sums, c, room, matrix, stride)
            return
        for j in range(self.n_columns):
            for i in range(j, self.n_columns):
                matrix[j * stride + i] = sums[c]
                sums += _spacing(room)

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        cdef double scaled[BLOCK]
        cdef const double* column = block.panel
        cdef Py_ssize_t j
        for j in range(self.n_columns):
            products.scale_rows(block.padded, column, 0, 1, weight, scaled, 0)
            sums[j] += products.dot(block.padded, scaled, column)
            column += block.stride

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        packing.scatter_rows(block.count, block.panel, block.stride, self.n_columns, weight, group,
                             sums, stride)


cdef inline bint _is_mostly_zero(Py_ssize_t width, const double* coef) noexcept nogil:
    """As a lasso's coefficients are, in a table so wide that it pays to look."""
    cdef Py_ssize_t j, count = 0
    if width < MANY_COLUMNS:
        return False
    for j in range(width):
        count += coef[j] != 0
    return 0 < 4 * count < width


cdef void _multiply_few(DenseDesign self, Block* block, const double* coef,
                        double* out) noexcept nogil:
    cdef Py_ssize_t j
    clear(block.padded, out)
    for j in range(self.n_columns):
        if coef[j] != 0:
            products.add_multiple(block.padded, coef[j], block.panel + j * block.stride, out)


cdef void _multiply_in_place(DenseDesign self, Block* block, const double* coef,
                             double* out) noexcept nogil:
    cdef Py_ssize_t j = self.intercept, first = self.first + block.start
    cdef packing.Product wanted = _product(self, coef, out)
    if self.streams_rows:
        packing.rows_product(self.sources, first, _rows_from(self, block.start), block.count,
                             self.n_rows - block.start - block.count, self.scale + j,
                             self.shift + j, wanted)
        return
    fill(block.count, wanted.constant, out)
    columns.columns_product(self.sources, self.n_sources, first, block.count, self.scale + j,
                            self.shift + j, wanted.coef, out)


cdef void _accumulate_in_place(DenseDesign self, Block* block, const double* vector,
                               double* sums) noexcept nogil:
    cdef Py_ssize_t j = self.intercept, first = self.first + block.start
    if self.intercept:
        sums[0] += products.total(block.padded, vector)
    if self.streams_rows:
        packing.rows_accumulate(self.sources, first, _rows_from(self, block.start), block.count,
                                self.n_rows - block.start - block.count, self.scale + j,
                                self.shift + j, vector, block.scratch, sums + j,
                                _next_product(self, block))
    else:
        columns.columns_accumulate(self.sources, self.n_sources, first, block.count, self.scale + j,
                                   self.shift + j, vector, sums + j)


cdef inline packing.Product _next_product(DenseDesign self, Block* block) noexcept nogil:
    if not foresees_next(block):
        return packing.Product(NULL, 0, NULL)
    return _product(self, block.foresight.coef, block.foresight.products)


cdef inline packing.Product _product(DenseDesign self, const double* coef,
                                     double* out) noexcept nogil:
    return packing.Product(coef + self.intercept, coef[0] if self.intercept else 0, out)


cdef inline Py_ssize_t _spacing(Py_ssize_t n_grams) noexcept nogil:
    return (n_grams + GRAMS_GROUP - 1) // GRAMS_GROUP * GRAMS_GROUP


cdef inline Py_ssize_t _n_held_tiles(DenseDesign self) noexcept nogil:
    return min((self.n_rows + BLOCK - 1) // BLOCK, self.most_held_tiles)


cdef inline const double* _held_tile(DenseDesign self, Py_ssize_t tile) noexcept nogil:
    """The tiles follow a flag for each, which says whether it is packed."""
    cdef double* panel = (self.held.data + whole_groups(_n_held_tiles(self))
                          + tile * HELD_STRIDE * self.n_columns)
    if not self.held.data[tile]:
        _pack(self, tile * BLOCK, min(<Py_ssize_t>BLOCK, self.n_rows - tile * BLOCK), panel,
              HELD_STRIDE)
        self.held.data[tile] = True
    return panel


cdef Source _describe(array) except *:
    cdef Py_buffer view
    cdef int number_type = _TYPES[array.dtype.kind, array.dtype.itemsize]
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef Source source = Source(<const char*>view.buf, view.strides[0], view.strides[1],
                                view.shape[1], number_type)
    PyBuffer_Release(&view)
    return source


cdef bint _has_long_float_rows(const Source* source) noexcept nogil:
    return source.width >= ROW_GROUP and (
        source.type == packing.LB_FLOAT64 and source.column_stride == sizeof(double)
        or source.type == packing.LB_FLOAT32 and source.column_stride == sizeof(float))


cdef inline const Py_ssize_t* _rows_from(DenseDesign self, Py_ssize_t start) noexcept nogil:
    return self.rows + start if self.rows != NULL else NULL


cdef void _pack(DenseDesign self, Py_ssize_t start, Py_ssize_t count, double* panel,
                Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t k, j = self.intercept
    if self.intercept:
        fill(whole_groups(count), 1, panel)
    for k in range(self.n_sources):
        packing.pack(&self.sources[k], self.first + start, _rows_from(self, start), count,
                     self.n_rows - start - count, self.scale + j, self.shift + j,
                     panel + j * stride, stride)
        j += self.sources[k].width

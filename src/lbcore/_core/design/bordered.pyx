"""Any design with one more column, which can be replaced without packing the others again."""

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.kernels.products cimport ROW_GROUP, add_multiple, dot, scale_rows
from lbcore._core.runtime.memory cimport clear, copy, whole_groups

cdef enum:
    # A block's scratch: where its border is, room to pack that, a row of sums, and the base's.
    BORDER_AT = ROW_GROUP
    SUMS_AT = ROW_GROUP + BLOCK


cdef class BorderedDesign(Design):
    """`column` has a number for each row of the table. `base` becomes this design's own."""

    def __init__(self, Design base, column):
        self.allocate(base.n_rows, base.n_columns + 1, base.intercept)
        self.base = base
        self.column = column
        self.border = DenseDesign([column[:, None]], len(column), False)
        self.base_at = SUMS_AT + whole_groups(self.n_columns)
        self.load_cost = base.load_cost + self.border.load_cost
        self.product_cost = base.product_cost + self.border.product_cost
        self.gram_cost = base.gram_cost + base.product_cost + self.border.gram_cost
        self.select(base.first, base.rows, base.n_rows)

    def table_parts(self):
        return [*self.base.table_parts(), self.column[:, None]]

    cdef Design twin(self):
        return BorderedDesign(self.base.twin(), self.column)

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        cdef Py_ssize_t last = self.base.n_columns
        Design.select(self, first, rows, n_rows)
        self.is_held = False
        # A view is given its units before its rows.
        copy(last, self.scale, self.base.scale)
        copy(last, self.shift, self.base.shift)
        self.border.scale[0], self.border.shift[0] = self.scale[last], self.shift[last]
        self.base.select(first, rows, n_rows)
        self.border.select(first, rows, n_rows)

    cdef void standardize(self, bint center) noexcept nogil:
        self.is_held = False
        self.base.standardize(center)
        copy(self.base.n_columns, self.base.scale, self.scale)
        copy(self.base.n_columns, self.base.shift, self.shift)
        _standardize_border(self, center)

    cdef int hold(self) except -1 nogil:
        if not self.is_held:
            self.base.hold()
            self.border.hold()
            self.is_held = True
        return 0

    cdef int renew_border(self, bint center) except -1 nogil:
        """Take up the numbers that are now in `column`."""
        _standardize_border(self, center)
        return self.border.hold()

    cdef int set_border_units(self, double scale, double shift) except -1 nogil:
        """Likewise, in these units. The numbers need be there only when a pass reads them."""
        self.scale[self.base.n_columns] = self.border.scale[0] = scale
        self.shift[self.base.n_columns] = self.border.shift[0] = shift
        return self.border.hold()

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return self.base_at + self.base.scratch_size(stride)

    cdef void load(self, Block* block) noexcept nogil:
        cdef Block part = _base_block(self, block)
        _load_border(self, block)
        self.base.load(&part)
        block.panel, block.stride = part.panel, part.stride

    cdef bint stream(self, Block* block) noexcept nogil:
        cdef Block part = _base_block(self, block)
        if not self.base.stream(&part):
            return False
        _load_border(self, block)
        block.panel, block.stride = part.panel, part.stride
        return True

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef Py_ssize_t _
        for _ in range(k):
            self.base.multiply(&part, coef, 1, out)
            add_multiple(block.padded, coef[self.base.n_columns], _border(block), out)
            coef += self.n_columns
            out += BLOCK

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef Py_ssize_t _
        for _ in range(k):
            self.base.accumulate(&part, vectors, 1, sums)
            sums[self.base.n_columns] += dot(block.padded, _border(block), vectors)
            sums += self.n_columns
            vectors += BLOCK

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        cdef Block part = _base_block(self, block)
        cdef double* sums = block.scratch + SUMS_AT
        cdef double weighted[BLOCK]
        cdef Py_ssize_t j
        self.base.gram(&part, weight, matrix, stride)
        clear(self.n_columns, sums)
        scale_rows(block.padded, _border(block), 0, 1, weight, weighted, 0)
        self.accumulate(block, weighted, 1, sums)
        for j in range(self.n_columns):
            matrix[j * stride + self.base.n_columns] += sums[j]

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        cdef Block part = _base_block(self, block)
        self.base.add_squares(&part, weight, sums)
        part.panel = _border(block)
        self.border.add_squares(&part, weight, sums + self.base.n_columns)

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        cdef Block part = _base_block(self, block)
        self.base.scatter(&part, weight, group, sums, stride)
        part.panel = _border(block)
        self.border.scatter(&part, weight, group, sums + self.base.n_columns, stride)


cdef void _standardize_border(BorderedDesign self, bint center) noexcept nogil:
    self.border.standardize(center)
    self.scale[self.base.n_columns] = self.border.scale[0]
    self.shift[self.base.n_columns] = self.border.shift[0]


cdef inline Block _base_block(BorderedDesign self, Block* block) noexcept nogil:
    cdef Block part = block[0]
    part.scratch += self.base_at
    return part


cdef inline void _load_border(BorderedDesign self, Block* block) noexcept nogil:
    cdef Block part = block[0]
    part.scratch += BORDER_AT
    self.border.load(&part)
    (<const double**>block.scratch)[0] = part.panel


cdef inline const double* _border(Block* block) noexcept nogil:
    return (<const double**>block.scratch)[0]

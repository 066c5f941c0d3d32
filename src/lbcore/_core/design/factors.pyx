"""Numeric columns and factors in any order, with the factors kept as codes."""

from libc.stdint cimport int32_t

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.units cimport PROBE_ROWS, choose_units, probe_row
from lbcore._core.kernels cimport levels
from lbcore._core.kernels.levels cimport Factor
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.memory cimport (
    Buffer, clear, fill, prefetch, release, reserve, whole_groups)

cdef enum:
    # Coefficient vectors that go to the numeric columns at a time.
    VECTORS_AT_ONCE = 12


cdef class FactorDesign(Design):
    """`parts` are 2-D arrays, and pairs of int32 codes and a number of levels, at least 2.

    A factor times numbers has a third item, its float64 values. Its codes and values are matrices
    with a column for each row of the table, which has these values in the columns of these levels.

    The intercept and the arrays form a dense design, whose column j is our column `places[j]`.
    A block's scratch holds its factors, their codes and values, a work area, and that design's.
    """

    cdef list parts
    cdef Design numbers
    cdef Py_ssize_t* places
    cdef Factor* factors
    cdef Py_ssize_t n_factors, n_plain  # those without values come first
    cdef Py_ssize_t codes_at, values_at, work_at, numbers_at
    cdef Buffer held
    cdef bint is_held

    def __init__(self, parts, Py_ssize_t n_rows, bint intercept):
        cdef Py_ssize_t _, width = intercept, column = intercept
        cdef Py_ssize_t n_plain = 0
        self.parts = list(parts)
        arrays = [part for part in parts if not isinstance(part, tuple)]
        sizes = [part[1] for part in parts if isinstance(part, tuple)]
        self.numbers = DenseDesign(arrays, n_rows, intercept)
        self.allocate(n_rows, self.numbers.n_columns + sum(sizes) - len(sizes), intercept)
        self.places = <Py_ssize_t*>self.arena.flags(self.numbers.n_columns * sizeof(Py_ssize_t))
        valued = [len(part[0]) for part in parts if isinstance(part, tuple) and len(part) > 2]
        self.n_factors = self.n_plain = len(sizes) - len(valued)
        self.factors = <Factor*>self.arena.flags((self.n_plain + sum(valued)) * sizeof(Factor))
        for part in parts:
            if isinstance(part, tuple):
                if len(part) > 2:
                    for codes, values in zip(part[0], part[2], strict=True):
                        self.factors[self.n_factors] = Factor(
                            _address(codes), column, part[1], self.arena.borrow(values))
                        self.n_factors += 1
                else:
                    self.factors[n_plain] = Factor(_address(part[0]), column, part[1], NULL)
                    n_plain += 1
                column += part[1] - 1
            else:
                for _ in range(part.shape[1]):
                    self.places[width] = column
                    width += 1
                    column += 1
        self.codes_at = whole_groups(self.n_factors * sizeof(Factor) // sizeof(double) + 1)
        self.values_at = self.codes_at + self.n_factors * BLOCK // 2
        self.work_at = self.values_at + (self.n_factors - self.n_plain) * BLOCK
        self.numbers_at = self.work_at + whole_groups(max(
            width * width, width * VECTORS_AT_ONCE,
            levels.level_gram_scratch(BLOCK, width, max(sizes), len(valued) > 0)))
        _estimate_costs(self)

    def __dealloc__(self):
        release(&self.held)

    def table_parts(self):
        return self.parts

    cdef Design twin(self):
        return FactorDesign(self.parts, self.n_rows, self.intercept)

    cdef void select(self, Py_ssize_t first, const Py_ssize_t* rows,
                     Py_ssize_t n_rows) noexcept nogil:
        Design.select(self, first, rows, n_rows)
        self.numbers.select(first, rows, n_rows)
        self.is_held = False
        # A view is given its units before its rows.
        _pick_numeric(self, self.scale, 1, self.numbers.scale)
        _pick_numeric(self, self.shift, 1, self.numbers.shift)

    cdef void standardize(self, bint center) noexcept nogil:
        cdef Py_ssize_t j
        self.numbers.standardize(center)
        for j in range(self.numbers.n_columns):
            self.scale[self.places[j]] = self.numbers.scale[j]
            self.shift[self.places[j]] = self.numbers.shift[j]
        _choose_value_scales(self)

    cdef int hold(self) except -1 nogil:
        cdef Py_ssize_t f, length = whole_groups(self.n_rows)
        cdef int32_t* codes = <int32_t*>reserve(
            &self.held, (3 * self.n_factors - 2 * self.n_plain) * length // 2)
        for f in range(self.n_factors):
            _gather_codes(self, f, 0, self.n_rows, codes + f * length)
        for f in range(self.n_plain, self.n_factors):
            _gather_values(self, f, 0, self.n_rows, 1, _held_values(self, f))
        self.is_held = True
        return self.numbers.hold()

    def prepare_to_hold(self, Py_ssize_t n_table_rows):
        return self.numbers.prepare_to_hold(n_table_rows)

    cdef Py_ssize_t block_rows(self) noexcept nogil:
        return self.numbers.block_rows()

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return self.numbers_at + self.numbers.scratch_size(stride)

    cdef void load(self, Block* block) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        self.numbers.load(&numeric)
        block.panel, block.stride = numeric.panel, numeric.stride
        _load_codes(self, block)

    cdef bint stream(self, Block* block) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        if not self.numbers.stream(&numeric):
            return False
        _load_codes(self, block)
        return True

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        cdef double* slopes = block.scratch + self.work_at
        cdef Py_ssize_t c, n_vectors
        for c in range(k):
            if c % VECTORS_AT_ONCE == 0:
                n_vectors = min(k - c, <Py_ssize_t>VECTORS_AT_ONCE)
                _pick_numeric(self, coef + c * self.n_columns, n_vectors, slopes)
                self.numbers.multiply(&numeric, slopes, n_vectors, out + c * BLOCK)
            levels.level_product(block.padded, <Factor*>block.scratch, self.n_factors,
                                 coef + c * self.n_columns, out + c * BLOCK)

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        cdef double* partial = block.scratch + self.work_at
        cdef Py_ssize_t c, n_vectors
        for c in range(k):
            if c % VECTORS_AT_ONCE == 0:
                n_vectors = min(k - c, <Py_ssize_t>VECTORS_AT_ONCE)
                clear(n_vectors * self.numbers.n_columns, partial)
                self.numbers.accumulate(&numeric, vectors + c * BLOCK, n_vectors, partial)
                _add_numeric(self, partial, n_vectors, sums + c * self.n_columns)
            levels.level_sums(block.count, <Factor*>block.scratch, self.n_factors,
                              vectors + c * BLOCK, sums + c * self.n_columns)

    cdef void gram(self, Block* block, const double* weight, double* matrix,
                   Py_ssize_t stride) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        cdef double* work = block.scratch + self.work_at
        cdef Py_ssize_t i, j, width = self.numbers.n_columns
        clear(width * width, work)
        self.numbers.gram(&numeric, weight, work, width)
        for j in range(width):
            for i in range(j, width):
                matrix[self.places[j] * stride + self.places[i]] += work[j * width + i]
        levels.level_gram(block.count, <Factor*>block.scratch, self.n_factors, block.panel,
                          block.stride, width, self.places, weight, work, matrix, stride)

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        cdef Block numeric = _numeric(self, block)
        cdef double* partial = block.scratch + self.work_at
        cdef const Factor* factors = <Factor*>block.scratch
        cdef Py_ssize_t i, f
        clear(self.numbers.n_columns, partial)
        self.numbers.add_squares(&numeric, weight, partial)
        _add_numeric(self, partial, 1, sums)
        levels.level_sums(block.count, factors, self.n_plain, weight, sums)
        for f in range(self.n_plain, self.n_factors):
            for i in range(block.count):
                partial[i] = weight[i] * factors[f].values[i]
            levels.level_sums(block.count, factors + f, 1, partial, sums)

    cdef void scatter(self, Block* block, const double* weight, const Py_ssize_t* group,
                      double* sums, Py_ssize_t stride) noexcept nogil:
        cdef const Factor* factors = <Factor*>block.scratch
        cdef Py_ssize_t i, j, f
        cdef double* total
        for i in range(block.count):
            total = sums + group[i] * stride
            for j in range(self.numbers.n_columns):
                total[self.places[j]] += weight[i] * block.panel[j * block.stride + i]
            for f in range(self.n_factors):
                if factors[f].codes[i] > 0:
                    total[factors[f].first + factors[f].codes[i] - 1] += (
                        weight[i] if f < self.n_plain else weight[i] * factors[f].values[i])


cdef const int32_t* _address(const int32_t[::1] codes) noexcept:
    return &codes[0] if codes.shape[0] else NULL


cdef void _choose_value_scales(FactorDesign self) noexcept nogil:
    """Factors that share their columns share a scale, the least. A shift would fill the zeros."""
    cdef double probe[PROBE_ROWS]
    cdef double scale, shift
    cdef Py_ssize_t i, f, first
    for f in range(self.n_plain, self.n_factors if self.n_rows else 0):
        for i in range(PROBE_ROWS):
            probe[i] = self.factors[f].values[probe_row(self, i)]
        scale, first = 1, self.factors[f].first
        choose_units(probe, False, &scale, &shift)
        if f > self.n_plain and self.factors[f - 1].first == first:
            scale = min(scale, self.scale[first])
        fill(self.factors[f].n_levels - 1, scale, self.scale + first)


cdef void _estimate_costs(FactorDesign self) noexcept:
    cdef Py_ssize_t f, n_factors = self.n_factors, width = self.numbers.n_columns
    cdef double levels_per_row
    self.load_cost = self.numbers.load_cost + 0.75 * n_factors + (n_factors - self.n_plain)
    self.product_cost = self.numbers.product_cost + 1.5 * n_factors
    self.gram_cost = self.numbers.gram_cost + 2 * width + 2.5 * n_factors * (n_factors - 1)
    for f in range(n_factors):
        levels_per_row = self.factors[f].n_levels / (<double>BLOCK + self.factors[f].n_levels)
        self.gram_cost += 8 + (width + 1) * (0.6 + 4.5 * levels_per_row)


cdef inline Block _numeric(FactorDesign self, const Block* block) noexcept nogil:
    cdef Block numeric = block[0]
    numeric.scratch += self.numbers_at
    return numeric


cdef void _load_codes(FactorDesign self, Block* block) noexcept nogil:
    cdef Factor* factors = <Factor*>block.scratch
    cdef int32_t* gathered = <int32_t*>(block.scratch + self.codes_at)
    cdef Py_ssize_t f
    for f in range(self.n_factors):
        factors[f] = self.factors[f]
        if self.is_held:
            factors[f].codes = (<int32_t*>self.held.data + f * whole_groups(self.n_rows)
                                + block.start)
        elif self.rows == NULL and block.count == block.padded:
            factors[f].codes += self.first + block.start
        else:
            _gather_codes(self, f, block.start, block.count, gathered + f * BLOCK)
            factors[f].codes = gathered + f * BLOCK
    for f in range(self.n_plain, self.n_factors):
        factors[f].values = _load_values(self, f, block)


cdef const double* _load_values(FactorDesign self, Py_ssize_t f, Block* block) noexcept nogil:
    cdef double* values = block.scratch + self.values_at + (f - self.n_plain) * BLOCK
    cdef double scale = self.scale[self.factors[f].first]
    if self.is_held:
        clear(block.padded, values)
        add_multiple(block.padded, scale, _held_values(self, f) + block.start, values)
    else:
        _gather_values(self, f, block.start, block.count, scale, values)
    return values


cdef inline double* _held_values(FactorDesign self, Py_ssize_t f) noexcept nogil:
    cdef Py_ssize_t length = whole_groups(self.n_rows)
    return self.held.data + self.n_factors * length // 2 + (f - self.n_plain) * length


cdef void _gather_values(FactorDesign self, Py_ssize_t f, Py_ssize_t start, Py_ssize_t count,
                         double scale, double* out) noexcept nogil:
    cdef const double* values = self.factors[f].values
    cdef Py_ssize_t i
    if self.rows == NULL:
        for i in range(count):
            out[i] = scale * values[self.first + start + i]
    else:
        for i in range(count):
            out[i] = scale * values[self.rows[start + i]]
    fill(whole_groups(count) - count, out[count - 1] if count else 0, out + count)


cdef void _gather_codes(FactorDesign self, Py_ssize_t f, Py_ssize_t start, Py_ssize_t count,
                        int32_t* out) noexcept nogil:
    cdef const int32_t* codes = self.factors[f].codes
    cdef Py_ssize_t i
    for i in range(start + count, min(start + 2 * count, self.n_rows), 4):
        prefetch(codes + source_row(self, i))
    for i in range(count):
        out[i] = codes[source_row(self, start + i)]
    for i in range(count, whole_groups(count)):
        out[i] = out[count - 1]


cdef void _pick_numeric(FactorDesign self, const double* whole, Py_ssize_t n_vectors,
                        double* numeric) noexcept nogil:
    cdef Py_ssize_t c, j, width = self.numbers.n_columns
    for c in range(n_vectors):
        for j in range(width):
            numeric[c * width + j] = whole[c * self.n_columns + self.places[j]]


cdef void _add_numeric(FactorDesign self, const double* numeric, Py_ssize_t n_vectors,
                       double* whole) noexcept nogil:
    cdef Py_ssize_t c, j, width = self.numbers.n_columns
    for c in range(n_vectors):
        for j in range(width):
            whole[c * self.n_columns + self.places[j]] += numeric[c * width + j]

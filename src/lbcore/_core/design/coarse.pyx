"""A copy of dense columns in half precision, whose products are quick and good to four digits."""

from libc.stdint cimport uint16_t

from lbcore._core.design.base cimport BLOCK, Block, Foresight
from lbcore._core.design.dense cimport foresees_next, is_foreseen
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels cimport packing
from lbcore._core.kernels.coarse cimport (
    COARSE_GROUP, COARSE_VECTORS, coarse_accumulate, coarse_accumulate_and_go_on, coarse_product,
    coarse_squares, coarsen)
from lbcore._core.kernels.packing cimport Source
from lbcore._core.kernels.products cimport ROW_GROUP, total
from lbcore._core.runtime.memory cimport clear, copy, fill, release, reserve, whole_groups
from lbcore._core.runtime.threads cimport ThreadPool

cdef enum:
    # Two blocks are in the second-level cache at once.
    BLOCK_ENTRIES = 1 << 16
    SHORTEST_BLOCK = 32


cdef class CoarseDesign(Design):
    """It has the exact design's rows and units, and all its products but X'DX and `scatter`."""

    def __init__(self, DenseDesign exact, ThreadPool pool):
        cdef Py_ssize_t width = exact.n_columns - exact.intercept
        cdef Py_ssize_t count = whole_groups(exact.n_rows)
        # With an odd number of cache lines, rows fall in different cache sets.
        cdef Py_ssize_t pitch = ((width + COARSE_GROUP - 1) // COARSE_GROUP | 1) * COARSE_GROUP
        self.allocate(exact.n_rows, exact.n_columns, exact.intercept)
        self.select(exact.first, exact.rows, exact.n_rows)
        copy(self.n_columns, exact.scale, self.scale)
        copy(self.n_columns, exact.shift, self.shift)
        self.exact, self.load_cost = exact, exact.load_cost
        self.ones, self.zeros = self.arena.doubles(pitch), self.arena.doubles(pitch)
        fill(pitch, 1, self.ones)
        cdef double* units = reserve(&self.memory, count * (1 + pitch // 4))
        self.copy = CoarseRows(<uint16_t*>(units + count), units, count, width, pitch)
        # Rows of zeros fill the last group.
        clear(count - self.n_rows, units + self.n_rows)
        clear((count - self.n_rows) * pitch // 4, <double*>_rows(self, self.n_rows, 0).data)
        cdef Sweep sweep = plan_sweep(_visit, <void*>self, (ROW_GROUP + 1) * pitch // BLOCK + 1,
                                      2 * exact.load_cost)
        sweep.streams = exact.streams_rows
        with nogil:
            run_sweep(exact, pool, &sweep)

    def __dealloc__(self):
        release(&self.memory)

    cdef Py_ssize_t block_rows(self) noexcept nogil:
        cdef Py_ssize_t rows = BLOCK
        while rows > SHORTEST_BLOCK and rows * self.copy.width > BLOCK_ENTRIES:
            rows //= 2
        return rows

    cdef Py_ssize_t foreseen_rows(self) noexcept nogil:
        return self.block_rows()

    cdef Py_ssize_t scratch_size(self, Py_ssize_t stride) noexcept nogil:
        return COARSE_VECTORS * max(stride, self.copy.pitch)

    cdef void multiply(self, Block* block, const double* coef, Py_ssize_t k,
                       double* out) noexcept nogil:
        cdef Py_ssize_t c, i
        cdef double constant
        if is_foreseen(block, coef):
            copy(block.count, block.foresight.products, out)
        else:
            coarse_product(_rows(self, block.start, block.padded), coef + self.intercept,
                           self.n_columns, k, out, BLOCK, block.scratch)
        for c in range(k if self.intercept else 0):
            constant = coef[c * self.n_columns]
            for i in range(block.padded):
                out[c * BLOCK + i] += constant

    cdef void accumulate(self, Block* block, const double* vectors, Py_ssize_t k,
                         double* sums) noexcept nogil:
        cdef Py_ssize_t c
        cdef CoarseRows rows = _rows(self, block.start, block.padded)
        cdef Foresight* ahead = block.foresight
        for c in range(k if self.intercept else 0):
            sums[c * self.n_columns] += total(block.padded, vectors + c * BLOCK)
        if foresees_next(block):
            coarse_accumulate_and_go_on(rows, vectors, sums + self.intercept,
                                        ahead.coef + self.intercept, ahead.products, block.scratch)
        else:
            coarse_accumulate(rows, vectors, BLOCK, k, sums + self.intercept, self.n_columns,
                              block.scratch)

    cdef void add_squares(self, Block* block, const double* weight, double* sums) noexcept nogil:
        if self.intercept:
            sums[0] += total(block.padded, weight)
        coarse_squares(_rows(self, block.start, block.padded), weight, sums + self.intercept,
                       block.scratch)


cdef inline CoarseRows _rows(CoarseDesign self, Py_ssize_t start, Py_ssize_t count) noexcept nogil:
    return CoarseRows(self.copy.data + start * self.copy.pitch, self.copy.units + start, count,
                      self.copy.width, self.copy.pitch)


cdef double _visit(void* design, Block* block, double* scratch, Sums* sums) noexcept nogil:
    if block.panel == NULL:
        _copy_rows(<CoarseDesign>design, block, scratch)
    else:
        _copy_panel(<CoarseDesign>design, block, scratch)
    return 0


cdef void _copy_rows(CoarseDesign self, Block* block, double* scratch) noexcept nogil:
    coarsen(self.exact.sources, self.first + block.start,
            self.rows + block.start if self.rows != NULL else NULL, self.scale + self.intercept,
            self.shift + self.intercept, _rows(self, block.start, block.count), scratch)


cdef void _copy_panel(CoarseDesign self, Block* block, double* scratch) noexcept nogil:
    """Packing a panel, with its columns taken for rows, turns it back into rows."""
    cdef Py_ssize_t i = 0, pitch = self.copy.pitch
    cdef const double* panel = block.panel + self.intercept * block.stride
    cdef Source group = Source(NULL, block.stride * sizeof(double), sizeof(double), ROW_GROUP,
                               packing.LB_FLOAT64)
    cdef Source rows = Source(<const char*>scratch, pitch * sizeof(double), sizeof(double),
                              self.copy.width, packing.LB_FLOAT64)
    while i < block.count:
        group.data = <const char*>(panel + i)
        packing.pack(&group, 0, NULL, self.copy.width, 0, self.ones, self.zeros, scratch, pitch)
        coarsen(&rows, 0, NULL, self.ones, self.zeros,
                _rows(self, block.start + i, min(<Py_ssize_t>ROW_GROUP, block.count - i)),
                scratch + ROW_GROUP * pitch)
        i += ROW_GROUP

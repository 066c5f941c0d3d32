"""The design's part in the bound on a likelihood's third derivative."""

from libc.math cimport sqrt

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.runtime.memory cimport Buffer, clear, release, reserve, take


cdef struct Pass:
    void* objective
    const double* columns


cdef double cubic_norm(Regression self, const unsigned char* dropped) except -1 nogil:
    """The largest eigenvalue of the sum of weight * |x| x x', over the caller's rows."""
    cdef Py_ssize_t j, size = self.size
    cdef Buffer room = Buffer(NULL, 0, NULL)
    # The coefficients that give back each of the caller's columns.
    cdef double* columns = reserve(&room, 2 * size * size)
    cdef Pass context = Pass(<void*>self, columns)
    cdef Sweep sweep = plan_sweep(_visit_norms, &context, 3, 4 * self.design.gram_cost)
    sweep.matrix, sweep.n_matrix = columns + size * size, size * size
    clear(size * size, columns)
    for j in range(size):
        columns[j * size + j] = not dropped[j]
        self.units.from_caller(columns + j * size)
    try:
        run_sweep(self.design, self.pool, &sweep)
        return self.units.largest_eigenvalue(sweep.matrix, dropped)
    finally:
        release(&room)


cdef double _visit_norms(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_norms(<Regression>(<Pass*>context).objective, (<Pass*>context).columns, block,
               scratch, sums.matrix)
    return 0


cdef void _add_norms(Regression self, const double* columns, Block* block, double* scratch,
                     double* matrix) noexcept nogil:
    """X'DX, with D the weights times the lengths of the caller's rows."""
    cdef Py_ssize_t i, j
    cdef double* column = take(&scratch, BLOCK)
    cdef double* length = take(&scratch, BLOCK)
    cdef const double* weights = in_block(self.weights.values, block, 1, scratch)
    clear(block.padded, length)
    for j in range(self.size):
        self.design.multiply(block, columns + j * self.size, 1, column)
        for i in range(block.count):
            length[i] += column[i] * column[i]
    for i in range(block.count):
        length[i] = weights[i] * sqrt(length[i])
    self.design.gram(block, length, matrix, self.size)

"""Each row of a fitted GLM as a power series in its move, for all a screen's threads to read."""

import numpy as np

from libc.math cimport fabs

from lbcore._core.batch.interpolation cimport INTERPOLATION_VECTORS
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport dot, total
from lbcore._core.kernels.series cimport REACH, TERMS, TILE_ROWS
from lbcore._core.runtime.memory cimport take
from lbcore._core.solvers.base cimport Solver

# Single precision leaves a gain of about 1e-16.
cdef double LEAST_TOL = 1e-14
# Cycles per row for each entry of the Hessian, in single precision.
cdef double ENTRY_COST = 0.04
# Smaller numbers change nothing, and their products would be slow subnormals.
cdef double NEGLIGIBLE = 1e-12


def series_at(Solver base):
    """The series at the result of a solver that has `Moments`, if they would serve too."""
    cdef GLM model = base.objective
    cdef Py_ssize_t j, width = model.size
    if (base.tol < LEAST_TOL
            or ENTRY_COST * width * width / 2 > model.design.gram_cost + 4 * model.row_cost):
        return None
    cdef Series series = Series(base)
    for j in range(width):
        if not (base.dropped[j] or suits_single_precision(series.lengths_squared[j])):
            return None
    return series


cdef class Series:
    def __init__(self, Solver base):
        self.arena, self.model = Arena(), base.objective
        cdef Py_ssize_t width = base.size, n_rows = self.model.design.n_rows
        cdef Py_ssize_t padded = (n_rows + TILE_ROWS - 1) // TILE_ROWS * TILE_ROWS
        self.interpolation = Interpolation(base, REACH)
        self.tiles = Tiles(self.arena.doubles(padded * (width + 2)),
                           <float*>self.arena.doubles(padded * (width + TERMS) // 2), width)
        self.lengths_squared = self.arena.doubles(width)
        self.identity = self.arena.borrow(np.eye(width).ravel())
        cdef Sweep sweep = plan_sweep(_visit_exact, <void*>self,
                                      width + 1 + TERMS + INTERPOLATION_VECTORS,
                                      self.model.row_cost * (width + TERMS))
        sweep.vector, sweep.n_vector = self.lengths_squared, width
        with nogil:
            run_sweep(self.model.design, self.model.pool, &sweep)
            self.unit = sweep.value / n_rows
            sweep.visit, sweep.n_vector = _visit_single, 0
            run_sweep(self.model.design, self.model.pool, &sweep)


cdef inline Py_ssize_t _place(Py_ssize_t row, Py_ssize_t j, Py_ssize_t n_columns) noexcept nogil:
    return (row // TILE_ROWS * n_columns + j) * TILE_ROWS + row % TILE_ROWS


cdef double _visit_exact(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _keep_exact(<Series>context, block, scratch, sums.vector)


cdef double _keep_exact(Series self, Block* block, double* scratch, double* squares) noexcept nogil:
    """Return the sum of the curvatures."""
    cdef Py_ssize_t i, j, width = self.tiles.width
    cdef double* columns = take(&scratch, (width + 2) * BLOCK)
    cdef double* curvatures = columns + (width + 1) * BLOCK
    cdef double* exact = <double*>self.tiles.exact
    self.model.design.multiply(block, self.identity, width, columns)
    self.model.design.multiply(block, self.interpolation.origin, 1, scratch)
    self.model.rows_at(block, scratch, columns + width * BLOCK, curvatures, scratch + BLOCK)
    for j in range(width):
        squares[j] += dot(block.count, columns + j * BLOCK, columns + j * BLOCK)
    for j in range(width + 2):
        for i in range(block.count):
            exact[_place(block.start + i, j, width + 2)] = columns[j * BLOCK + i]
    return total(block.padded, curvatures)


cdef double _visit_single(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _keep_single(<Series>context, block, scratch)
    return 0


cdef void _keep_single(Series self, Block* block, double* scratch) noexcept nogil:
    cdef Py_ssize_t i, j, row, width = self.tiles.width
    cdef double* terms = take(&scratch, TERMS * BLOCK)
    cdef float* single = <float*>self.tiles.single
    cdef double number
    self.interpolation.write_terms(block, scratch, terms, scratch + BLOCK)
    for j in range(width + TERMS):
        for i in range(block.count):
            row = block.start + i
            number = (self.tiles.exact[_place(row, j, width + 2)] if j < width
                      else terms[(j - width) * BLOCK + i] / self.unit)
            single[_place(row, j, width + TERMS)] = 0 if fabs(number) < NEGLIGIBLE else number

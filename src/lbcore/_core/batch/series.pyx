"""Each row of a fitted GLM as a power series in its move, for all a screen's threads to read."""

import numpy as np

from libc.math cimport fabs

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple, dot, panel_product, total
from lbcore._core.kernels.series cimport REACH, TERMS, TILE_ROWS
from lbcore._core.runtime.memory cimport take, to_array
from lbcore._core.solvers.base cimport CONVERGED, Solver

# Single precision leaves a gain of about 1e-16.
cdef double LEAST_TOL = 1e-14
# Cycles per row for each entry of the Hessian, in single precision.
cdef double ENTRY_COST = 0.04
# Smaller numbers change nothing, and their products would be slow subnormals.
cdef double NEGLIGIBLE = 1e-12

cdef enum:
    # Beyond this each candidate's Hessian would take much room.
    WIDEST = 128
    # In the tiles: a few candidates do not pay for many, and none pays for more than the most.
    NUMBERS_PER_CANDIDATE = 1 << 20
    MOST_NUMBERS = 1 << 26


def series_at(Solver base, Py_ssize_t n_candidates):
    """The series at the solver's result, if it would serve. The solver's pool must be open."""
    if not isinstance(base.objective, GLM) or base.status != CONVERGED:
        return None
    cdef GLM model = base.objective
    if model.design.basis is not None:
        return None
    cdef Py_ssize_t j, width = model.size
    cdef Py_ssize_t room = min(n_candidates * NUMBERS_PER_CANDIDATE, <Py_ssize_t>MOST_NUMBERS)
    if (base.tol < LEAST_TOL or width >= WIDEST or model.design.n_rows * (width + TERMS) > room
            or ENTRY_COST * width * width / 2 > model.design.gram_cost + 4 * model.row_cost):
        return None
    cdef Series series = Series(base)
    for j in range(width):
        if not (base.dropped[j] or suits_single_precision(series.lengths_squared[j])):
            return None
    return series


cdef class Series:
    """The series interpolate the family's own curvature, so they need no formula from it."""

    def __init__(self, Solver base):
        self.arena, self.model = Arena(), base.objective
        cdef Py_ssize_t width = base.size, n_rows = self.model.design.n_rows
        cdef Py_ssize_t padded = (n_rows + TILE_ROWS - 1) // TILE_ROWS * TILE_ROWS
        self.origin = self.arena.borrow(to_array(base.current.params, width))
        self.tiles = Tiles(self.arena.doubles(padded * (width + 2)),
                           <float*>self.arena.doubles(padded * (width + TERMS) // 2), width)
        self.lengths_squared = self.arena.doubles(width)
        nodes = REACH * np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
        powers = nodes[:, None] ** np.arange(1, TERMS + 1)
        self.nodes = self.arena.borrow(nodes)
        self.interpolation = self.arena.borrow(np.linalg.inv(powers).ravel())
        self.identity = self.arena.borrow(np.eye(width).ravel())
        cdef Sweep sweep = plan_sweep(_visit_exact, <void*>self, width + 2 * TERMS + 6,
                                      self.model.row_cost * (width + TERMS))
        sweep.vector, sweep.n_vector = self.lengths_squared, width
        with nogil:
            run_sweep(self.model.design, self.model.pool, &sweep)
            self.unit = sweep.value / n_rows
            sweep.visit, sweep.n_vector = _visit_single, 0
            run_sweep(self.model.design, self.model.pool, &sweep)


cdef inline Py_ssize_t _place(Py_ssize_t row, Py_ssize_t j, Py_ssize_t n_columns) noexcept nogil:
    return (row // TILE_ROWS * n_columns + j) * TILE_ROWS + row % TILE_ROWS


cdef void _curvatures(Series self, Block* block, const double* eta, double move, double* slopes,
                      double* curvatures, double* scratch) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(block.count):
        scratch[i] = eta[i] + move
    self.model.rows_at(block, scratch, slopes, curvatures, scratch + BLOCK)


cdef double _visit_exact(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _keep_exact(<Series>context, block, scratch, sums.vector)


cdef double _keep_exact(Series self, Block* block, double* scratch, double* squares) noexcept nogil:
    """Return the sum of the curvatures."""
    cdef Py_ssize_t i, j, width = self.tiles.width
    cdef double* columns = take(&scratch, (width + 2) * BLOCK)
    cdef double* curvatures = columns + (width + 1) * BLOCK
    cdef double* exact = <double*>self.tiles.exact
    self.model.design.multiply(block, self.identity, width, columns)
    self.model.design.multiply(block, self.origin, 1, scratch)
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
    cdef Py_ssize_t i, j, k, row, width = self.tiles.width
    cdef double* changes = take(&scratch, TERMS * BLOCK)
    cdef double* terms = take(&scratch, TERMS * BLOCK)
    cdef double* at_origin = take(&scratch, BLOCK)
    cdef double* eta = take(&scratch, BLOCK)
    cdef float* single = <float*>self.tiles.single
    cdef double number
    self.model.design.multiply(block, self.origin, 1, eta)
    _curvatures(self, block, eta, 0, terms, at_origin, scratch)
    for k in range(TERMS):
        _curvatures(self, block, eta, self.nodes[k], terms, changes + k * BLOCK, scratch)
        add_multiple(block.padded, -1, at_origin, changes + k * BLOCK)
    panel_product(block.padded, changes, BLOCK, TERMS, self.interpolation, TERMS, TERMS, terms,
                  BLOCK)
    for j in range(width + TERMS):
        for i in range(block.count):
            row = block.start + i
            number = (self.tiles.exact[_place(row, j, width + 2)] if j < width
                      else terms[(j - width) * BLOCK + i] / self.unit)
            single[_place(row, j, width + TERMS)] = 0 if fabs(number) < NEGLIGIBLE else number

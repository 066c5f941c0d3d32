"""The multinomial over some of its parameters, with the others at zero.

Under an L1 penalty a column serves only a few of the classes, so a Hessian of the parameters in
use is far smaller than one of the columns in use.
"""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.slices cimport write_rows
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.grams cimport wide_gram
from lbcore._core.kernels.products cimport (
    GRAM_COLUMNS, ROW_GROUP, add_multiple, scale_rows, weighted_gram)
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.parts cimport HessianFree
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.objectives.symmetric cimport SymmetricMultinomial
from lbcore._core.runtime.memory cimport Buffer, clear, copy, release, reserve, take

cdef enum:
    # A power of two would map every column to the same cache set.
    STRIDE = BLOCK + ROW_GROUP


cdef class ClassSubset(Regression):
    """`places` lists the parameters of `whole`, in order. It serves the L1 solver alone."""

    cdef SymmetricMultinomial symmetric
    cdef const Py_ssize_t[::1] places
    # Where each class's parameters start among ours, and its block among `blocks`.
    cdef const Py_ssize_t[::1] starts
    cdef const Py_ssize_t[::1] block_starts
    cdef double* blocks
    cdef Point point
    cdef double* vector
    cdef const double* differences

    def __init__(self, SymmetricMultinomial whole, places):
        cdef Py_ssize_t j, size = len(places), n_classes = whole.n_predictors
        Objective.__init__(self, size, whole.pool)
        self.symmetric, self.places = whole, places
        self.design, self.n_predictors = whole.design, n_classes
        self.total_weight, self.unit_weight = whole.total_weight, whole.unit_weight
        starts = places.searchsorted(np.arange(n_classes + 1) * whole.design.n_columns)
        self.starts, self.block_starts = starts, np.append(0, np.cumsum(np.diff(starts) ** 2))
        self.blocks = self.arena.doubles(self.block_starts[n_classes])
        self.point = Point(self.arena.doubles(whole.size), self.arena.doubles(whole.size), 0)
        self.vector = self.arena.doubles(whole.size)
        _gather(self, whole.units.scale, self.units.scale)
        _gather(self, whole.penalty.ridge, self.penalty.ridge)
        for j in range(size):
            self.column[j] = whole.column[self.places[j]]
        self.hessian_cost = 1 + _hessian_cycles(self) / (whole.identified.row_cost
                                                         + whole.design.load_cost)
        self.hessian_free = _HessianFree(self)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        _scatter(self, point.params, self.point.params)
        self.symmetric.log_likelihood(&self.point, NULL)
        point.value = self.point.value
        _gather(self, self.point.gradient, point.gradient)
        return 0 if hessian == NULL else _sum_hessian(self, hessian)

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        return self.symmetric.moves(_scatter(self, direction, self.vector), moves)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        cdef Py_ssize_t i, j, a, b, width = self.design.n_columns
        cdef Buffer gram = Buffer(NULL, 0, NULL)
        try:
            self.symmetric.weighted_gram(0.5, reserve(&gram, width * width))
            for j in range(self.size):
                for i in range(j, self.size):
                    a, b = self.column[i], self.column[j]
                    matrix[j * self.size + i] = gram.data[min(a, b) * width + max(a, b)] * (
                        (self.places[i] - a == self.places[j] - b) - 1.0 / self.n_predictors)
        finally:
            release(&gram)
        return 0


cdef class _HessianFree(HessianFree):
    cdef Diagonal of_all

    def __init__(self, ClassSubset owner):
        self.of_all = Diagonal(owner.symmetric.size)

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        return _hessian_product(<ClassSubset>self.owner, params, vector, product)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        (<ClassSubset>self.owner).symmetric.hessian_free.approximate(self.of_all, None, NULL)
        _gather(<ClassSubset>self.owner, self.of_all.entries, (<Diagonal>approximation).entries)
        return 0


cdef inline double _hessian_cycles(ClassSubset self) noexcept nogil:
    return 0.06 * self.size * (self.size + 50)


cdef void _gather(ClassSubset self, const double* of_all, double* ours) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        ours[j] = of_all[self.places[j]]


cdef const double* _scatter(ClassSubset self, const double* ours, double* of_all) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        of_all[self.places[j]] = ours[j]
    return of_all


cdef int _hessian_product(ClassSubset self, const double* params, const double* vector,
                          double* product) except -1 nogil:
    self.symmetric.hessian_free.multiply(_scatter(self, params, self.point.params),
                                         _scatter(self, vector, self.vector), self.point.gradient)
    _gather(self, self.point.gradient, product)
    return 0


cdef int _sum_hessian(ClassSubset self, double* hessian) except -1 nogil:
    """Between two classes it is -X' diag(w p p) X, which is one product for all the pairs."""
    cdef Py_ssize_t j, k, first, count, size = self.size, n_classes = self.n_predictors
    cdef Sweep sweep = plan_sweep(
        _visit, <void*>self, self.symmetric.identified.n_work_vectors() + 2 * n_classes + 3
        + GRAM_COLUMNS + self.design.n_columns + size * STRIDE // BLOCK + 1, _hessian_cycles(self))
    sweep.vector, sweep.n_vector = self.blocks, self.block_starts[n_classes]
    sweep.matrix, sweep.n_matrix = hessian, size * size
    self.differences = self.symmetric.subtract_first(self.point.params)
    run_sweep(self.design, self.pool, &sweep)
    for k in range(n_classes):
        first, count = self.starts[k], self.starts[k + 1] - self.starts[k]
        for j in range(count):
            copy(count, self.blocks + self.block_starts[k] + j * count,
                 hessian + (first + j) * size + first)
    return 0


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_block(<ClassSubset>context, block, scratch, sums)
    return 0


cdef void _add_block(ClassSubset self, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Py_ssize_t i, j, k, count, n_classes = self.n_predictors, width = self.design.n_columns
    cdef double* probability = take(&scratch, self.symmetric.identified.n_work_vectors() * BLOCK)
    cdef double* others = take(&scratch, n_classes * BLOCK)
    cdef double* spare = take(&scratch, (n_classes + GRAM_COLUMNS) * BLOCK)
    cdef double* factor = take(&scratch, BLOCK)
    cdef double* rows = take(&scratch, width * BLOCK)
    cdef const double* weights = in_block(self.symmetric.weights.values, block, 1,
                                          take(&scratch, BLOCK))
    cdef double* panel
    # This leaves the probabilities at the front of its scratch.
    self.symmetric.identified.residuals(block, self.differences, spare, probability)
    _sum_others(block.padded, n_classes, probability, others, factor)
    write_rows(self.design, block, rows)
    for j in range(self.size):
        for i in range(block.count):
            scratch[j * STRIDE + i] = rows[i * width + self.column[j]]
        clear(block.padded - block.count, scratch + j * STRIDE + block.count)
    for k in range(n_classes):
        panel, count = scratch + self.starts[k] * STRIDE, self.starts[k + 1] - self.starts[k]
        scale_rows(block.padded, others + k * BLOCK, 0, 1, probability + k * BLOCK, factor, 0)
        scale_rows(block.padded, factor, 0, 1, weights, factor, 0)
        weighted_gram(block.padded, panel, STRIDE, count, factor, spare,
                      sums.vector + self.block_starts[k], count)
        scale_rows(block.padded, panel, STRIDE, count, probability + k * BLOCK, panel, STRIDE)
    clear(block.padded, factor)
    add_multiple(block.padded, -1, weights, factor)
    wide_gram(block.padded, scratch, STRIDE, self.size, factor, spare, sums.matrix, self.size)


cdef void _sum_others(Py_ssize_t count, Py_ssize_t n_classes, const double* probability,
                      double* others, double* running) noexcept nogil:
    """One less each probability, as the sum of the rest, which cannot cancel."""
    cdef Py_ssize_t k
    clear(count, running)
    for k in range(n_classes):
        copy(count, running, others + k * BLOCK)
        add_multiple(count, 1, probability + k * BLOCK, running)
    clear(count, running)
    for k in range(n_classes - 1, -1, -1):
        add_multiple(count, 1, running, others + k * BLOCK)
        add_multiple(count, 1, probability + k * BLOCK, running)

"""What one partition of independent rows adds to each of an objective's sums."""

import numpy as np

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.linalg.diagonal cimport Diagonal
from lbcore._core.runtime.memory cimport Arena, copy, take, to_array
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.pooled.columns cimport fill_from


cdef class Share:
    """Asks an unpenalised objective, whose design has the common units, for flat vectors."""

    cdef Regression objective
    cdef Arena arena
    cdef Py_ssize_t size

    def __init__(self, Regression objective):
        self.objective = objective
        self.arena = Arena()
        self.size = objective.size
        with nogil:
            objective.set_units()
            objective.bind_rows()

    cdef double* held(self, vector) except NULL:
        cdef double* values = self.arena.doubles(self.size + 1)
        fill_from(values, vector)
        return values

    cdef double* square(self) except NULL:
        return self.arena.doubles(self.size * self.size)

    def totals(self):
        """The total weight, the case weights' part of it, and the log-likelihood's constant."""
        return np.array([self.objective.total_weight,
                         self.objective.unit_weight * self.objective.design.n_rows,
                         self.objective.constant()])

    def derivatives(self, params, bint with_hessian):
        """The value, the gradient and, if wanted, the Hessian."""
        cdef Point point = Point(self.held(params), self.held(()), 0)
        cdef double* hessian = self.square() if with_hessian else NULL
        with nogil:
            self.objective.log_likelihood(&point, hessian)
        parts = [[point.value], to_array(point.gradient, self.size)]
        if with_hessian:
            parts.append(to_array(hessian, self.size * self.size))
        return np.concatenate(parts)

    def bound(self):
        cdef double* matrix = self.square()
        with nogil:
            self.objective.data_bound(matrix)
        return to_array(matrix, self.size * self.size)

    def local_bound(self, params):
        cdef double* at = self.held(params)
        cdef double* matrix = self.square()
        with nogil:
            self.objective.bounds.local(at, matrix)
        return to_array(matrix, self.size * self.size)

    def expected_information(self, params):
        cdef double* at = self.held(params)
        cdef double* matrix = self.square()
        with nogil:
            self.objective.scores.expected_information(at, matrix)
        return to_array(matrix, self.size * self.size)

    def score_scatter(self, params):
        cdef double* at = self.held(params)
        cdef double* matrix = self.square()
        with nogil:
            self.objective.scores.scatter(at, NULL, matrix)
        return to_array(matrix, self.size * self.size)

    def squares(self):
        """Each column's weighted sum of squares."""
        cdef Diagonal diagonal = Diagonal(self.objective.design.n_columns)
        with nogil:
            self.objective.factor_columns(diagonal, 1, 0, NULL)
        return to_array(diagonal.entries, self.objective.design.n_columns)

    def moves(self, direction):
        cdef double* along = self.held(direction)
        cdef Moves moves
        with nogil:
            self.objective.moves(along, &moves)
        return np.array([moves.largest, moves.wrong])

    def hessian_product(self, params, vector):
        cdef double* at = self.held(params)
        cdef double* along = self.held(vector)
        cdef double* product = self.held(())
        with nogil:
            self.objective.hessian_free.multiply(at, along, product)
        return to_array(product, self.size)

    def cubic_bound(self, const unsigned char[::1] dropped):
        cdef double bound
        with nogil:
            bound = self.objective.bounds.cubic(&dropped[0])
        return bound

    def statistics(self, params):
        cdef double* at = self.held(params)
        cdef double* out = self.arena.doubles(self.objective.statistics.count)
        with nogil:
            self.objective.statistics.write(at, out)
        return to_array(out, self.objective.statistics.count)

    def residuals(self, params):
        """The rows' weighted slopes, as linear predictors by rows."""
        cdef Regression objective = self.objective
        cdef Py_ssize_t k, start = 0, n_vectors = objective.n_work_vectors()
        cdef double* at = self.held(params)
        cdef double* scratch = self.arena.doubles(
            (objective.n_predictors + n_vectors) * BLOCK + block_scratch(objective.design, BLOCK))
        cdef double* slopes = take(&scratch, objective.n_predictors * BLOCK)
        cdef double* work = take(&scratch, n_vectors * BLOCK)
        cdef Block block
        residuals = np.empty((objective.n_predictors, objective.design.n_rows))
        cdef double[:, ::1] view = residuals
        with nogil:
            while start < objective.design.n_rows:
                block = load_block(objective.design, start, BLOCK, scratch)
                objective.residuals(&block, at, slopes, work)
                for k in range(objective.n_predictors):
                    copy(block.count, slopes + k * BLOCK, &view[k, start])
                start += BLOCK
        return residuals

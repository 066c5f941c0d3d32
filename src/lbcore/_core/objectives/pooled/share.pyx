"""What one partition of independent rows adds to each of an objective's sums.

Units are a row of scales, a row of shifts, and a row that flags columns of single precision.
"""

import numpy as np

cimport cython
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.linalg.preconditioner cimport Diagonal
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.leverage cimport LeveragedScores, Term
from lbcore._core.objectives.parts cimport Residuals, RowSums, ThetaPoint
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Arena, copy, take, to_array


cdef class Share:
    """Asks an unpenalised objective, whose design has the common units, for flat vectors."""

    cdef Regression objective
    cdef Arena arena
    cdef Py_ssize_t size

    def __init__(self, Regression objective, ancillary=None):
        self.objective = objective
        self.arena = Arena()
        self.size = objective.size
        if ancillary is not None:
            objective.ancillary.move_to(ancillary)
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
        """The total weight, the case weights' part of it, the log-likelihood's constant, the
        saturated value if there is a dispersion, and the scales times the total weight."""
        cdef Regression own = self.objective
        return np.array([own.total_weight, own.unit_weight * own.n_obs, own.constant(),
                         0 if own.dispersion is None else own.dispersion.saturated,
                         own.total_weight * own.scales.loss, own.total_weight * own.scales.move])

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

    def matrix(self, str kind, params=()):
        cdef double* at = self.held(params)
        cdef double* matrix = self.square()
        cdef int which = ("bound", "local_bound", "expected_information", "scatter").index(kind)
        with nogil:
            if which == 0:
                self.objective.data_bound(matrix)
            elif which == 1:
                self.objective.bounds.local(at, matrix)
            elif which == 2:
                self.objective.scores.expected_information(at, matrix)
            else:
                self.objective.scores.scatter(at, NULL, matrix)
        return to_array(matrix, self.size * self.size)

    def leveraged_terms(self, params, int term, whitener):
        """What `sum_terms` returns, and then its matrix."""
        cdef LeveragedScores scores = <LeveragedScores?>self.objective.scores
        cdef double* at = self.held(params)
        cdef double* columns = self.square()
        cdef double* matrix = self.square()
        cdef Py_ssize_t n_exact
        fill_from(columns, whitener)
        with nogil:
            n_exact = scores.sum_terms(at, <Term>term, columns, matrix)
        return np.append(n_exact, to_array(matrix, self.size * self.size))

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

    def overshoot(self, params, direction):
        cdef double* at = self.held(params)
        cdef double* along = self.held(direction)
        cdef double most
        with nogil:
            most = self.objective.domain.overshoot(at, along)
        return most

    def shortfall(self, params, double margin):
        cdef double* at = self.held(params)
        cdef Py_ssize_t length = 1 + self.size + self.size * self.size
        cdef double* sums = self.arena.doubles(length)
        with nogil:
            sums[0] = self.objective.domain.shortfall(at, margin, sums + 1, sums + 1 + self.size)
        return to_array(sums, length)

    def residual_sums(self, params):
        cdef double* at = self.held(params)
        cdef RowSums sums = (<GLM?>self.objective).row_sums
        cdef Residuals out
        with nogil:
            sums.residuals(at, &out)
        return to_array(<double*>&out, sizeof(out) // sizeof(double))

    def saturated_loglik(self, double dispersion):
        return (<GLM?>self.objective).row_sums.saturated_loglik(dispersion)

    def at_theta(self, params):
        cdef double* at = self.held(params)
        cdef RowSums sums = (<GLM?>self.objective).row_sums
        cdef ThetaPoint out
        with nogil:
            sums.at_theta(at, &out)
        return to_array(<double*>&out, sizeof(out) // sizeof(double))

    def score_sums(self, params, groups, Py_ssize_t n_groups):
        """Each group's sum of its rows' scores."""
        if hasattr(self.objective, "score_sums"):
            return self.objective.score_sums(params, groups, n_groups)
        return np.hstack([group_sums(self.objective.design, slopes, groups, n_groups)
                          for slopes in self.residuals(params)])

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
        objective.prepare_residuals(params)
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


def own_units(Design design, bint center):
    """The units that the design would choose for its rows alone."""
    design.standardize(center)
    return np.array([to_array(design.scale, design.n_columns),
                     to_array(design.shift, design.n_columns), design.float32_columns()])


cpdef void impose_units(Design design, const double[:, ::1] units) except *:
    if design.n_columns:
        copy(design.n_columns, &units[0, 0], design.scale)
        copy(design.n_columns, &units[1, 0], design.shift)
    design.imposed_float32 = np.asarray(units[2]) > 0
    design.select(design.first, design.rows, design.n_rows)


@cython.boundscheck(False)  # a model may have no columns
def group_sums(Design design, const double[::1] weights, const Py_ssize_t[::1] groups,
               Py_ssize_t n_groups):
    """Each group's weighted sum of its rows."""
    cdef Arena work = Arena()
    cdef double* scratch = work.doubles(block_scratch(design, BLOCK))
    cdef Py_ssize_t start = 0
    cdef Block block
    sums = np.zeros((n_groups, design.n_columns))
    cdef double[:, ::1] view = sums
    with nogil:
        while start < design.n_rows:
            block = load_block(design, start, BLOCK, scratch)
            design.scatter(&block, &weights[start], &groups[start], &view[0, 0], design.n_columns)
            start += BLOCK
    return sums


cdef void fill_from(double* target, values) except *:
    cdef const double[::1] flat = np.ascontiguousarray(values, dtype=np.float64).ravel()
    if flat.shape[0]:
        copy(flat.shape[0], &flat[0], target)

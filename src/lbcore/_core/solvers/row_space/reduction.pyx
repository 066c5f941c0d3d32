"""A ridge problem rewritten with about as many columns as rows.

Let Z be the penalised columns, each over the root of its ridge. At the maximum their coefficients
are a combination Z'a of the rows, so with ZZ' = LL' the columns of L, under a ridge of 1, give the
same linear predictors at the same cost. Columns with little or no ridge are kept as they are.

Forming ZZ' loses the directions in which Z is very small. So a solution counts only once the
gradient on the table itself shows that nothing is to be gained outside the space.
"""

import numpy as np

from lbcore._core.design.assemble import assemble_design

from libc.math cimport fabs

from lbcore._core.design.base cimport Design
from lbcore._core.design.row_products cimport combine_rows, dense_rows, row_gram
from lbcore._core.design.slices cimport slice_of
from lbcore._core.runtime.memory cimport clear, copy, to_array, to_flags
from lbcore._core.solvers.base cimport INVALID

# A column with this share of the median ridge, for its spread, would swamp the others in ZZ'.
cdef double SLIGHT_RIDGE = 1e-6
# The most columns that the reduced problem may have, as a share of the whole one's.
cdef double MOST_SHARE = 0.7
# Cycles for each entry of ZZ' and column of Z; and for solving, over the cube of the rows.
cdef double GRAM_CYCLES = 0.08
cdef double SOLVING_CYCLES = 0.5

cdef enum:
    LEAST_COLUMNS = 100


def suits_row_space(objective, double n_passes):
    """Whether the reduction is possible, and costs less than so many passes over the table."""
    if not isinstance(objective, Regression):
        return False
    cdef Regression whole = objective
    cdef Design design = whole.design
    cdef double n = design.n_rows, width = design.n_columns
    if (width < LEAST_COLUMNS or n > MOST_SHARE * width or not whole.penalty.has_ridge
            or whole.has_local_maxima or not objective.has_table):
        return False
    cdef double n_reduced = n + np.count_nonzero(_variances(whole) == 0)
    # The reduced table has a row for each of the caller's, whether that is in use or not.
    return (n_reduced <= MOST_SHARE * width and _table_rows(whole).max() < 2 * width
            and n * (GRAM_CYCLES * n * width + SOLVING_CYCLES * n_reduced * n_reduced)
            < n_passes * n * (design.load_cost + whole.row_cost))


cdef class Reduction:
    """The reduced objective has the kept columns, and then those of L."""

    def __init__(self, Regression whole, *, bint is_path):
        cdef Py_ssize_t n = whole.design.n_rows
        self.arena, self.whole, self.gram = Arena(), whole, Cholesky(n)
        self.is_path = is_path
        variances = _variances(whole)
        self.variances = <double*>self.arena.borrow(variances)
        row_gram(whole.design, whole.pool, self.arena.borrow(np.sqrt(variances)),
                 self.gram.matrix())
        cdef unsigned char* dependent = self.arena.flags(n)
        with nogil:
            self.gram.factor(whole.pool, dependent, True)
        if not self.gram.finite:
            return
        kept = np.flatnonzero(variances == 0)
        self.reduced = _reduce(self, kept)
        self.kept_outside = np.flatnonzero(variances[_columns(whole)] == 0)
        self.kept_inside = np.flatnonzero(_columns(self.reduced) < len(kept))
        self.duals = self.arena.doubles(whole.n_predictors * n)
        self.point = Point(self.arena.doubles(whole.size), self.arena.doubles(whole.size), 0)

    cdef bint lift(self, Solver inner, Solver outer, double strength) except -1 nogil:
        """Move `outer` to the solution that `inner` has for `strength` times the ridge.

        Say whether it is as good in the whole problem; if so, `outer` takes its status and flags.
        """
        cdef Py_ssize_t j
        if self.whole.ancillary is not None:
            self.whole.ancillary.move_to(self.reduced.ancillary.value)
        _lift_params(self, inner.current.params, outer.current.params)
        if not outer.evaluate(&outer.current, False) or inner.status == INVALID:
            return False
        cdef double allowed = outer.threshold() + outer.noise()
        if not (fabs(outer.current.value - inner.current.value) <= allowed
                and _gain_outside(self, inner, outer, strength) <= allowed):
            return False
        outer.status = inner.status
        for j in range(self.kept_outside.shape[0]):
            outer.dropped[self.kept_outside[j]] = inner.dropped[self.kept_inside[j]]
            outer.infinite[self.kept_outside[j]] = inner.infinite[self.kept_inside[j]]
        return True


cdef _columns(Regression objective):
    return np.asarray(<Py_ssize_t[:objective.size]>objective.column)


cdef _table_rows(Regression objective):
    return objective.table_rows(np.arange(objective.design.n_rows))


cdef _variances(Regression whole):
    ridge = to_array(_last_predictor(whole, whole.penalty.ridge), whole.design.n_columns)
    is_reduced = ridge > SLIGHT_RIDGE * np.median(ridge)
    return np.divide(1, ridge, out=np.zeros(len(ridge)), where=is_reduced)


cdef inline double* _last_predictor(Regression objective, double* vector) noexcept nogil:
    return vector + objective.size - objective.design.n_columns


cdef Regression _reduce(Reduction self, kept):
    cdef Regression whole = self.whole
    cdef Py_ssize_t n = whole.design.n_rows, first = whole.design.intercept
    cdef Design part = slice_of(whole.design, kept)
    as_given = ((dense_rows(part) + to_array(part.shift, part.n_columns))
                / to_array(part.scale, part.n_columns))
    factor = to_array(self.gram.factor_buffer.data, n * self.gram.stride).reshape(n, -1)
    lower = np.tril(factor[:, :n].T)[:, ~to_flags(self.gram.dropped, n)]
    rows, rank = _table_rows(whole), lower.shape[1]
    table = np.zeros((rows.max() + 1, len(kept) - first + rank))
    table[rows] = np.hstack([as_given[:, first:], lower])
    cdef Design design = assemble_design([table], len(table), first).view(rows)
    design.imposed_float32 = np.append(part.float32_columns(), np.zeros(rank, np.bool_))
    l2 = np.append(whole.arguments["l2"][kept[first:] - first], np.ones(rank))
    cdef Regression reduced = type(whole)(design, whole.pool, **whole.arguments | {"l2": l2})
    reduced.prepare()
    with nogil:
        reduced.design.hold()
    return reduced


cdef int _lift_params(Reduction self, const double* reduced, double* params) except -1 nogil:
    cdef Py_ssize_t i, j, k, n = self.gram.size, width = self.whole.design.n_columns
    cdef Py_ssize_t n_predictors = self.whole.n_predictors
    cdef double* given = self.point.params
    cdef double* sums = self.point.gradient
    copy(self.reduced.size, reduced, given)
    self.reduced.units.to_caller(given)
    clear(self.whole.size, params)
    for j in range(self.kept_outside.shape[0]):
        params[self.kept_outside[j]] = given[self.kept_inside[j]]
    # L was made from centred columns, so their shifts stay out of the intercept.
    self.whole.units.from_caller(params)
    for k in range(n_predictors):
        j = self.reduced.size - (n_predictors - 1 - k) * self.reduced.design.n_columns
        for i in range(n - 1, -1, -1):
            j -= not self.gram.dropped[i]
            self.duals[k * n + i] = 0 if self.gram.dropped[i] else given[j]
        self.gram.backward(n, self.duals + k * n)
    combine_rows(self.whole.design, self.whole.pool, self.duals, n_predictors, sums)
    params += self.whole.size - n_predictors * width
    for k in range(n_predictors):
        for j in range(width):
            params[k * width + j] += self.variances[j] * sums[k * width + j]
    return 0


cdef double _gain_outside(Reduction self, Solver inner, Solver outer,
                          double strength) except? -1 nogil:
    """The ridge alone limits the gain from the part of the gradient that is outside the space."""
    cdef Py_ssize_t j
    cdef double* slopes = self.point.gradient
    cdef double squares = 0
    _net_slopes(self, outer, strength, slopes)
    for j in range(self.whole.size):
        squares += slopes[j] * slopes[j] * self.variances[self.whole.column[j]]
    _net_slopes(self, inner, strength, slopes)
    self.reduced.units.gradient_to_caller(slopes)
    for j in range(self.kept_inside.shape[0]):
        slopes[self.kept_inside[j]] = 0
    for j in range(self.reduced.size):
        squares -= slopes[j] * slopes[j]
    # Between two of K classes, the ridge is as little as 1/K of itself.
    return squares * (self.whole.n_predictors + 1) / (2 * strength)


cdef void _net_slopes(Reduction self, Solver solver, double strength,
                      double* slopes) noexcept nogil:
    cdef Py_ssize_t j
    copy(solver.size, solver.current.gradient, slopes)
    for j in range(solver.size if self.is_path else 0):
        slopes[j] -= strength * solver.objective.penalty.ridge[j] * solver.current.params[j]

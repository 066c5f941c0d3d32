"""What a path measures on the data, apart from solving."""

import numpy as np

from lbcore._core.design.base cimport Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.objectives.base cimport Objective, Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.runtime.memory cimport to_array

# A variance below this share of the mean square is what rounding leaves of a constant.
cdef double CONSTANT = 1e-13


def column_spreads(Regression objective):
    """The weighted standard deviation of each of the table's columns; 1 for a constant one."""
    cdef Py_ssize_t width = objective.design.n_columns
    sums = np.empty((2, width))
    cdef double[:, ::1] view = sums
    cdef Sweep sweep = plan_sweep(_visit_moments, <void*>objective, 1,
                                  3 * objective.design.product_cost)
    sweep.vector = &view[0, 0]
    sweep.n_vector = 2 * width
    with nogil:
        run_sweep(objective.design, objective.pool, &sweep)
    mean, square = sums / objective.total_weight
    with np.errstate(all="ignore"):  # the solver reports entries that are not finite
        variance = square - mean * mean
        spreads = np.sqrt(variance) / to_array(objective.design.scale, width)
        return np.where(variance > CONSTANT * square, spreads, 1)[objective.design.intercept:]


def log_likelihood(Objective objective, Objective fitted, params):
    """At the caller's `params` and the ancillary parameter of `fitted`, without any penalty.

    With a dispersion, this is minus half the deviance.
    """
    return _log_likelihood(objective, params, ancillary_of(fitted))


def log_likelihoods(Regression objective, params, ancillaries):
    """`log_likelihood` at each row of `params`, reading only the columns that any of them uses."""
    columns = np.asarray(<Py_ssize_t[:objective.size]>objective.column)
    used = np.union1d(columns[params.any(axis=0)], [0])
    if 2 * len(used) < objective.design.n_columns:
        objective, params = objective.on_columns(used), params[:, np.isin(columns, used)]
    return np.array([_log_likelihood(objective, row, ancillary)
                     for row, ancillary in zip(params, ancillaries)])


def ancillary_of(Objective objective):
    """The present value of its ancillary parameter; 0 if it has none."""
    return 0.0 if objective.ancillary is None else objective.ancillary.value


cdef double _log_likelihood(Objective objective, params, double ancillary) except? -1:
    cdef double[:, ::1] room = np.array([params, params])
    cdef Point point = Point(&room[0, 0], &room[1, 0], 0)
    with nogil:
        if objective.ancillary is not None:
            objective.ancillary.move_to(ancillary)
        objective.units.from_caller(point.params)
        objective.log_likelihood(&point, NULL)
    if objective.dispersion is not None:
        return point.value - objective.dispersion.saturated
    return point.value + objective.constant()


cdef double _visit_moments(void* context, Block* block, double* scratch,
                           Sums* sums) noexcept nogil:
    _add_moments(<Regression>context, block, scratch, sums.vector)
    return 0


cdef void _add_moments(Regression objective, Block* block, double* scratch,
                       double* sums) noexcept nogil:
    cdef const double* weights = in_block(objective.weights.values, block, 1, scratch)
    objective.design.accumulate(block, weights, 1, sums)
    objective.design.add_squares(block, weights, sums + objective.design.n_columns)

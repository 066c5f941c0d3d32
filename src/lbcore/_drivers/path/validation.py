"""The loss on held-out rows along a path."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lbcore._core.objectives.measures import ancillary_of, log_likelihoods
from lbcore._core.objectives.regression import Regression
from lbcore._data.arrays import Floats
from lbcore._drivers.path.folds import Fold
from lbcore._drivers.path.walk import Walk
from lbcore._models.problem import Problem


class Losses(NamedTuple):
    """Minus the held-out log-likelihood per unit of weight, for each penalty."""

    mean: Floats
    se: Floats
    n_unconverged: int


def cross_validate(
    problem: Problem,
    whole: Regression,
    folds: list[Fold],
    penalties: Floats,
    new_walk: Callable[[Problem], Walk],
    report: Callable[[Walk], None],
) -> Losses:
    """`whole` is the objective on all the rows in use."""
    losses, shares = np.empty((len(folds), len(penalties))), np.empty(len(folds))
    n_unconverged = 0
    for k, fold in enumerate(folds):
        walk = new_walk(problem.on_rows(fold.kept))
        held_out = problem.on_rows(fold.held_out).objective(whole.pool)
        shares[k] = held_out.total_weight / whole.total_weight
        params = np.empty((len(penalties), whole.size))
        ancillaries, fitted = np.empty((2, len(penalties)))
        # The log-likelihood is a sum over rows, so fewer rows face a smaller penalty.
        for i, _ in enumerate(walk.descend(penalties * (1 - shares[k]))):
            params[i], ancillaries[i] = walk.solver.params, ancillary_of(walk.objective)
            fitted[i] = 0 if problem.spec.adds_up else walk.solver.loglik
            n_unconverged += walk.solver.status_name != "converged"
            report(walk)
        # Held-out rows alone would have thin risk sets, so those are judged by what they add.
        judged = held_out if problem.spec.adds_up else whole
        losses[k] = (fitted - log_likelihoods(judged, params, ancillaries)) / held_out.total_weight
    with np.errstate(over="ignore", invalid="ignore"):  # a held-out mean may overflow
        mean = shares @ losses
        se = np.sqrt(shares @ (losses - mean) ** 2 / (len(folds) - 1))
    return Losses(np.where(np.isnan(mean), np.inf, mean), se, n_unconverged)

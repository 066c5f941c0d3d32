"""Scaled Schoenfeld residuals, whose trend in time estimates a coefficient's (Grambsch and
Therneau 1994)."""

from typing import Any

import numpy as np

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival import diagnostics
from lbcore._data.options import check_choice
from lbcore._drivers.refit.cox_checks import objective_at, require_row_scores
from lbcore._drivers.refit.proportional_hazards import TRANSFORMS, transformed
from lbcore._drivers.refit.same_rows import require_same_count, require_same_loglik
from lbcore._errors import InputError, listing
from lbcore._models.problem import Problem
from lbcore._results.cox_plots import ScaledResiduals
from lbcore._results.fit import Fit


def scaled_residuals(fit: Fit, problem: Problem, name: Any, transform: str) -> ScaledResiduals:
    """Return one parameter's, for the events in order of time."""
    check_choice("transform", transform, TRANSFORMS)
    require_row_scores(problem, "Schoenfeld residuals")
    index, data = _position(fit, name), problem.data
    require_same_count(fit, data)
    with objective_at(fit, problem, Cox) as objective:
        require_same_loglik(fit, objective.value_at(fit.params))
        residuals = diagnostics.score_residuals(objective, data.table.n_rows, True)
        n_times = len(diagnostics.event_times(objective)[0])
        _, information = diagnostics.weighted_derivatives(objective, np.ones(n_times))
    if fit._l2 is not None:
        information += np.diag(fit._l2)
    kept = np.flatnonzero([each not in fit.aliased for each in fit.names])
    units = 1 / np.sqrt(information.diagonal()[kept])
    correlations = information[np.ix_(kept, kept)] * units * units[:, None]
    covariances = np.zeros(len(fit.names))
    covariances[kept] = units * np.linalg.solve(correlations, units * (kept == index))
    values, time = np.einsum("ij,j->i", residuals, covariances), data.numbers("time")
    events = np.flatnonzero(~np.isnan(values))
    events = events[time[events].argsort(kind="stable")]
    weights = data.numbers("weights")[events] if "weights" in data else np.ones(len(events))
    if "frequencies" in data:
        weights = weights * data.numbers("frequencies")[events]
    return ScaledResiduals(
        name=fit.names[index],
        estimate=fit.params[index],
        time=time[events],
        position=transformed(time[events], data, transform),
        values=fit.params[index] + weights.sum() * values[events],
        weights=weights,
        variance=weights.sum() * covariances[index],
    )


def _position(fit: Fit, name: Any) -> int:
    if fit.infinite:
        raise InputError(
            f"the estimates for {listing(fit.infinite)} are infinite, so the residuals have no "
            f"scale; {fit._separation_remedy}"
        )
    choices = [each for each in fit.names if each not in fit.aliased]
    if not choices:
        raise InputError("this fit has no coefficients, so it has no such residuals; fit a column")
    name = choices[0] if name is None and len(choices) == 1 else name
    check_choice("name", name, choices)
    return fit.names.index(name)

"""The residuals of rows in matched sets."""

from typing import cast

import numpy as np

from lbcore._core.objectives.conditional.logit import ConditionalLogit
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._data.options import check_choice
from lbcore._drivers.refit.cox_checks import deviance_residuals
from lbcore._drivers.refit.residuals import linear_predictors
from lbcore._models.problem import Problem
from lbcore._results.choices import Sets, probabilities
from lbcore._results.fit import Fit


def residuals(fit: Fit, problem: Problem, kind: str) -> Floats:
    """Return residuals by the table's rows, with NaN for those that are not in use."""
    check_choice("kind", kind, ("martingale", "deviance", "response"))
    data, arguments = problem.data, problem.response.arguments
    rows = slice(None) if data.rows is None else data.rows
    y, sets = arguments["y"][rows], Sets(arguments["strata"][rows])
    copies = arguments.get("frequencies", np.ones(data.table.n_rows))[rows]
    linear, result = linear_predictors(fit, problem), np.full(data.table.n_rows, np.nan)
    if kind == "response":
        result[rows] = _slopes(fit, problem)[rows] / copies
        return result
    expected = sets.total(y * copies) * probabilities(linear + np.log(copies), sets) / copies
    result[rows] = y - expected if kind == "martingale" else deviance_residuals(y, expected)
    return result


def _slopes(fit: Fit, problem: Problem) -> Floats:
    unweighted = problem._replace(data=problem.data.with_weights(None))
    with ThreadPool(problem.options.threads) as pool:
        return cast(ConditionalLogit, unweighted.objective(pool)).row_slopes(fit.params)

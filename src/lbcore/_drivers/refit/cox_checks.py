"""Residuals and concordance: what a Cox fit can tell only when it is given rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival import diagnostics
from lbcore._core.objectives.survival.concordance import count_pairs
from lbcore._core.objectives.survival.diagnostics import UnsortedCox
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._data.options import check_choice
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit


@contextmanager
def objective_at(fit: Fit, problem: Problem, kind: type[Cox] = UnsortedCox) -> Iterator[Cox]:
    """The plain likelihood of the problem's rows, set at the fit's parameters."""
    with ThreadPool(problem.options.threads) as pool:
        objective = cast(Cox, problem._replace(objective_type=kind).objective(pool))
        if not np.isfinite(objective.value_at(fit.params)):
            problem.data.table.raise_for_nonfinite(problem.data.rows)
        yield objective


def require_row_scores(problem: Problem, what: str) -> None:
    """Refuse what needs each row's share of the gradient, if the rule for ties gives none."""
    if problem.response.arguments["ties"] == "exact":
        raise InputError(
            f'with ties="exact" a row has no score of its own, and so there are no {what}; '
            'fit again with ties="efron" to check the model'
        )


def concordance(fit: Fit, problem: Problem) -> float:
    """Return Harrell's C."""
    with objective_at(fit, problem) as objective:
        concordant, comparable = count_pairs(objective)
    if not comparable > 0:
        raise InputError(
            "no pair of rows can be compared, as no row outlasts an event in its stratum; "
            "pass more rows"
        )
    return concordant / comparable


def residuals(fit: Fit, problem: Problem, kind: str) -> Floats:
    """Return residuals by the table's rows, with NaN where there is none."""
    check_choice("kind", kind, ("martingale", "deviance", "score", "schoenfeld"))
    if kind in ("score", "schoenfeld"):
        require_row_scores(problem, f"{kind} residuals")
    n_rows, event = problem.data.table.n_rows, problem.response.arguments["event"]
    with objective_at(fit, problem) as objective:
        if kind in ("score", "schoenfeld"):
            return diagnostics.score_residuals(objective, n_rows, kind == "schoenfeld")
        expected = diagnostics.expected_events(objective, n_rows)
    return event - expected if kind == "martingale" else deviance_residuals(event, expected)


def deviance_residuals(event: Floats, expected: Floats) -> Floats:
    """Return the martingale residuals, made more symmetric."""
    martingale = event - expected
    with np.errstate(divide="ignore"):
        half_deviance = -martingale - np.log(np.where(event == 1, expected, 1))
    deviance: Floats = np.sign(martingale) * np.sqrt(2 * np.maximum(half_deviance, 0))
    return deviance

"""The score test for adding each column times a function of time to a Cox model."""

import math

import numpy as np

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival import diagnostics
from lbcore._data.arrays import Array, Floats, Mask, take
from lbcore._data.data import FitData
from lbcore._data.options import check_choice
from lbcore._data.survival import earliest_tied, latest_tied
from lbcore._drivers.refit.cox_checks import objective_at, require_row_scores
from lbcore._drivers.refit.same_rows import require_same_count, require_same_loglik
from lbcore._errors import InputError, listing
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit
from lbcore._results.inference import chi_squared_tail
from lbcore._results.proportional_hazards import ProportionalHazardsTest

TRANSFORMS = ("km", "rank", "identity", "log")
# Less than this share of a column's information, left for its slope in time, is rounding.
_LEAST_INFORMATION = 1e-10


def score_test(fit: Fit, problem: Problem, transform: str) -> ProportionalHazardsTest:
    """Test each column of the table, leaving out aliased and infinite ones."""
    check_choice("transform", transform, TRANSFORMS)
    require_row_scores(problem, "tests of proportional hazards")
    if not fit.names:
        raise InputError("this fit has no columns, so there is no test; fit at least one")
    if fit.infinite and not _is_estimated(fit).any():
        raise InputError(
            f"the estimates for {listing(fit.infinite)} are infinite, so there is no test; "
            "fit again without them, or with l2="
        )
    score, left = _slope_score(fit, problem, transform)
    terms = _terms(fit)
    groups = [*terms.values(), np.arange(len(score))]
    statistics = [_quadratic_form(score[group], left[np.ix_(group, group)]) for group in groups]
    df = [len(group) for group in groups]
    p_values = list(map(chi_squared_tail, statistics, df))
    return ProportionalHazardsTest(
        names=tuple(terms),
        statistics=np.array(statistics[:-1]),
        df=tuple(df[:-1]),
        p_values=np.array(p_values[:-1]),
        global_statistic=statistics[-1],
        global_df=df[-1],
        global_p_value=p_values[-1],
        transform=transform,
    )


def _slope_score(fit: Fit, problem: Problem, transform: str) -> tuple[Floats, Floats]:
    """The score for the slopes in time, and their information once the constants are fitted."""
    require_same_count(fit, problem.data)
    with objective_at(fit, problem, Cox) as objective:
        # On other rows the score would measure the coefficients' misfit, not their change in time.
        require_same_loglik(fit, objective.value_at(fit.params))
        times, counts = diagnostics.event_times(objective)
        scale = np.zeros(len(times))
        values = transformed(times[counts > 0], problem.data, transform)
        # The core takes only factors of at least 0, so they are centred afterwards.
        scale[counts > 0] = (values - values.min()) / (np.ptp(values) or 1)
        (score, flat), (sloped_score, sloped), (_, squared) = (
            diagnostics.weighted_derivatives(objective, scale**power) for power in range(3)
        )
    mean = np.average(scale, weights=counts)
    squared += mean * (mean * flat - 2 * sloped)
    sloped -= mean * flat
    sloped_score -= mean * score
    if fit._l2 is not None:
        flat += np.diag(fit._l2)
    # Infinite parameters are not tested, but their differences may be finite, and are fitted.
    kept = np.array([name not in fit.aliased for name in fit.names]) & (flat.diagonal() > 0)
    units = 1 / np.sqrt(flat.diagonal()[kept])
    flat, sloped, squared = (
        matrix[np.ix_(kept, kept)] * units * units[:, None] for matrix in (flat, sloped, squared)
    )
    if fit.infinite:
        explained = np.linalg.lstsq(flat, sloped, rcond=_LEAST_INFORMATION)[0]
    else:
        explained = np.linalg.solve(flat, sloped)
    tested = _is_estimated(fit)[kept]
    left = (squared - sloped @ explained)[np.ix_(tested, tested)]
    return (sloped_score[kept] * units)[tested], left


def _is_estimated(fit: Fit) -> Mask:
    marks = fit._marks()
    return np.array([name not in marks for name in fit.names], np.bool_)


def _terms(fit: Fit) -> dict[str, Array]:
    """Each term's positions among the parameters that are estimated."""
    names, widths = list(fit._schema.terms), list(fit._schema.terms.values())
    owners = np.repeat(np.arange(len(widths)), widths)[_is_estimated(fit)]
    return {names[j]: np.flatnonzero(owners == j) for j in np.unique(owners).tolist()}


def transformed(times: Floats, data: FitData, transform: str) -> Floats:
    """As in R, ranks and the Kaplan-Meier curve pool the strata and ignore the weights."""
    if transform == "identity":
        return times
    if transform == "log":
        if times.min() <= 0:
            raise InputError(
                f'transform="log" needs positive event times, but one is {times.min()}; '
                'use transform="km"'
            )
        return np.log(times)
    time, event = (take(data.numbers(name), data.rows) for name in ("time", "event"))
    given = data.optional("frequencies")
    copies = np.ones(len(time)) if given is None else take(given, data.rows)
    ends, n_ended = _running_count(time, copies)
    if transform == "rank":
        before = n_ended[ends.searchsorted(earliest_tied(times))]
        ranks: Floats = (before + n_ended[ends.searchsorted(latest_tied(times), "right")]) / 2
        return ranks
    failures, n_failed = _running_count(time[event == 1], copies[event == 1])
    limits = earliest_tied(failures)
    entered = n_ended[-1]
    if "entry" in data:
        entries, n_entered = _running_count(take(data.numbers("entry"), data.rows), copies)
        entered = n_entered[entries.searchsorted(limits)]
    # Tied rows leave one by one, which gives the same product as all at once.
    leaving, tied_before = (
        np.diff(n_failed),
        n_failed[:-1] - n_failed[failures.searchsorted(limits)],
    )
    at_risk = np.maximum(entered - n_ended[ends.searchsorted(limits)] - tied_before, leaving)
    survival = np.append(1, np.cumprod(1 - leaving / at_risk))
    failed_before: Floats = 1 - survival[failures.searchsorted(earliest_tied(times))]
    return failed_before


def _running_count(values: Floats, copies: Floats) -> tuple[Floats, Floats]:
    """The values in order; and how many copies come before each, and after the last."""
    order = values.argsort()
    return values[order], np.append(0, copies[order].cumsum())


def _quadratic_form(score: Floats, information: Floats) -> float:
    values, vectors = np.linalg.eigh(information)
    if not len(values) or values[0] < _LEAST_INFORMATION * min(np.trace(information), 1):
        return math.nan
    return float(np.sum((score @ vectors) ** 2 / values)) if values[0] > 0 else math.nan

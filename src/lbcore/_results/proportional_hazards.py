"""The score test for adding each column times a function of time to a Cox model."""

import math
from typing import TYPE_CHECKING

import numpy as np

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival import diagnostics
from lbcore._data.arrays import Array, Floats
from lbcore._data.options import check_choice
from lbcore._data.survival import earliest_tied, latest_tied
from lbcore._errors import InputError, listing
from lbcore._results.inference import chi_squared_tail
from lbcore._results.record import Record
from lbcore._results.same_rows import require_same_count, require_same_loglik
from lbcore._results.summary import _aligned, _cells, _p_cell, _printable

if TYPE_CHECKING:
    from lbcore._results.cox_checks import Sample

# Less than this share of a column's information, left for its slope in time, is rounding.
_LEAST_INFORMATION = 1e-10


class ProportionalHazardsTest(Record):
    """A chi-squared test for each column in `names` (a factor is one), and one of all together.

    A statistic is NaN where the data cannot tell a change over time from a constant effect.
    """

    names: tuple[str, ...]
    statistics: Floats
    df: tuple[int, ...]
    p_values: Floats
    global_statistic: float
    global_df: int
    global_p_value: float
    transform: str

    def __repr__(self) -> str:
        columns = (
            [*map(_printable, self.names), "(global)"],
            _cells(np.append(self.statistics, self.global_statistic), ".3f"),
            map(str, (*self.df, self.global_df)),
            map(_p_cell, (*self.p_values.tolist(), self.global_p_value)),
        )
        table = _aligned([("", "chi-squared", "df", "p-value"), *zip(*columns, strict=True)])
        return "\n".join([f"Test of proportional hazards (transform {self.transform})", "", *table])


def score_test(sample: "Sample", transform: str) -> ProportionalHazardsTest:
    """Test each column of the table, leaving out aliased ones."""
    check_choice("transform", transform, ("km", "rank", "identity", "log"))
    fit = sample.fit
    if fit.infinite:
        raise InputError(
            f"the estimates for {listing(fit.infinite)} are infinite, so there is no test; "
            "fit again without them, or with l2="
        )
    score, left = _slope_score(sample, transform)
    terms = _terms(sample)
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


def _slope_score(sample: "Sample", transform: str) -> tuple[Floats, Floats]:
    """The score for the slopes in time, and their information once the constants are fitted."""
    fit = sample.fit
    require_same_count(fit, sample.data)
    with sample.objective(Cox) as objective:
        # On other rows the score would measure the coefficients' misfit, not their change in time.
        require_same_loglik(fit, objective.value_at(fit.params))
        times, counts = diagnostics.event_times(objective)
        scale = np.zeros(len(times))
        values = _transformed(times[counts > 0], sample, transform)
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
    kept = np.flatnonzero([name not in fit.aliased for name in fit.names])
    units = 1 / np.sqrt(flat.diagonal()[kept])
    flat, sloped, squared = (
        matrix[np.ix_(kept, kept)] * units * units[:, None] for matrix in (flat, sloped, squared)
    )
    return sloped_score[kept] * units, squared - sloped @ np.linalg.solve(flat, sloped)


def _terms(sample: "Sample") -> dict[str, Array]:
    """Each column's positions among the parameters that are not aliased."""
    schema, aliased = sample.fit._schema, set(sample.fit.aliased)
    widths = [1 if levels is None else len(levels) - 1 for levels in schema.levels]
    owners = np.repeat(np.arange(len(widths)), widths)[[n not in aliased for n in schema.names]]
    return {schema.columns[j]: np.flatnonzero(owners == j) for j in np.unique(owners).tolist()}


def _transformed(times: Floats, sample: "Sample", transform: str) -> Floats:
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
    ends = np.sort(sample.used("time"))
    if transform == "rank":
        return ends.searchsorted(earliest_tied(times)) / 2 + (
            ends.searchsorted(latest_tied(times), "right") / 2
        )
    failures = np.sort(sample.used("time")[sample.used("event") == 1])
    limits = earliest_tied(failures)
    entered: int | Array = len(ends)
    if "entry" in sample.data:
        entered = np.sort(sample.used("entry")).searchsorted(limits)
    # Tied events leave one by one, which gives the same product as all at once.
    tied_before = np.arange(len(failures)) - failures.searchsorted(limits)
    at_risk = np.maximum(entered - ends.searchsorted(limits) - tied_before, 1)
    survival = np.append(1, np.cumprod(1 - 1 / at_risk))
    failed_before: Floats = 1 - survival[failures.searchsorted(earliest_tied(times))]
    return failed_before


def _quadratic_form(score: Floats, information: Floats) -> float:
    values, vectors = np.linalg.eigh(information)
    if not len(values) or values[0] < _LEAST_INFORMATION * min(np.trace(information), 1):
        return math.nan
    return float(np.sum((score @ vectors) ** 2 / values)) if values[0] > 0 else math.nan

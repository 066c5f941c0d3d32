"""The rounds of a Cox fit. Partitions exchange sums at each event time.

A time's risks are summed relative to exp(level), with the level its greatest linear predictor,
so that nothing overflows. Each partition has levels of its own.
"""

from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._core.objectives.pooled.risks import Risks
from lbcore._core.objectives.pooled.share import group_sums
from lbcore._data.arrays import Array, Codes, Floats
from lbcore._data.survival import earliest_tied, ordered_pairs
from lbcore._drivers.dask.plan import Part
from lbcore._drivers.dask.sums import PartitionSums, clusters_of

Hazards: TypeAlias = tuple[Floats, Floats, Floats]  # the levels, the hazards and the reliefs


class _Times(NamedTuple):
    """By stratum and falling time. Each stratum's last is before all rows, and has no events."""

    latest: Floats  # of the times that are tied
    earliest: Floats
    stratum: Codes
    n_failing: Codes
    efron: bool

    def place(self, strata: Any, times: Floats, among: Floats) -> Array:
        """Return the first time that is not after each of these."""
        keys = ordered_pairs(self.stratum, -earliest_tied(among))
        return np.asarray(keys.searchsorted(ordered_pairs(strata, -times)))


class RiskSums(NamedTuple):
    """For each time, and then over all events."""

    level: Floats
    weight: Floats
    total: Floats
    failing: Floats
    excess: float
    event_sum: Floats


class CoxSums(PartitionSums):
    """Where `params` is None every row has a risk of 1, as the bound needs."""

    def set_times(self, *times: Any) -> None:
        """Take the event times, with their ties settled."""
        self._times = _Times(*times)

    def risks(self, params: Floats | None) -> Any:
        """Return the `RiskSums`."""
        return self._run(partial(_risk_sums, self._times, params), _merge_risks)

    def derivatives(self, params: Floats | None, hazards: Hazards, second: bool) -> Any:
        """Return the gradient; if `second`, also X' diag(expected events) X and the sums of risk
        times x over each risk set and over each set of tied events."""
        work = partial(_derivatives, self._times, params, hazards, second)
        return self._run(work, partial(_each, np.add))

    def ranges(self, direction: Floats) -> tuple[Floats, Floats]:
        """Return the range of the moves in each risk set, and how far an event is from its top."""
        work = partial(_extremes, self._times, direction)
        highest, *negated = self._run(work, partial(_each, np.maximum))
        has_events = self._times.n_failing > 0
        ranges, shortfalls = np.where(has_events, highest, 0) + np.where(has_events, negated, 0)
        return ranges, shortfalls

    def event_scatter(
        self, params: Floats, hazards: Hazards, terms: Floats, clustering: int | None
    ) -> tuple[int, Any]:
        """As `score_scatter`. `terms` has each time's hazard, relief and mean from score_terms."""
        work = partial(_scores, self._times, params, hazards, terms, clustering)
        return (0, self._run(work, np.add)) if clustering is None else self._cluster_scatter(work)


class _Local:
    """A partition's rows, placed among the event times."""

    def __init__(self, times: _Times, part: Part) -> None:
        rows = part.arguments()
        strata = rows.get("strata", 0)
        self.offset = rows.get("offset", 0.0)
        self.frequencies = rows.get("frequencies", 1.0)
        self.failed = rows["event"] != 0
        self.event_weight = rows["weights"] * self.failed
        self.first = times.place(strata, rows["time"], times.latest)
        leaves = None
        if "entry" in rows:
            leaves = times.place(strata, rows["entry"], times.earliest)
            leaves = np.maximum(leaves, self.first + self.failed)
        slot = 2 * self.first + self.failed
        self.risks = Risks(
            part.design, part.pool, rows["weights"], slot, leaves, times.n_failing, times.stratum
        )

    def set_risks(self, params: Floats | None) -> float:
        if params is None:
            return self.risks.set_risks(None)
        eta = self.risks.multiply(params) + self.offset
        if np.isfinite(eta).all():
            return self.risks.set_risks(eta)
        self.risks.set_risks(None)
        return np.nan

    def set_hazards(self, params: Floats | None, hazards: Hazards) -> Floats:
        """Return what each time's sums are multiplied by to bring them to the common level."""
        level, hazard, relief = hazards
        self.set_risks(params)
        factor = _rescaling(self.risks.level, level)
        self.risks.spread(factor * hazard, factor * relief)
        return factor


def _rescaling(own: Floats, common: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        factor: Floats = np.exp(np.minimum(own - common, 0))
    return factor


def _each(merge: Any, a: tuple[Floats, ...], b: tuple[Floats, ...]) -> tuple[Floats, ...]:
    return tuple(map(merge, a, b))


def _risk_sums(times: _Times, params: Floats | None, part: Part) -> RiskSums:
    local = _Local(times, part)
    excess = local.set_risks(params)
    return RiskSums(local.risks.level, *local.risks.totals(), excess, local.risks.event_sum())


def _merge_risks(a: RiskSums, b: RiskSums) -> RiskSums:
    level = np.maximum(a.level, b.level)
    first, second = _rescaling(a.level, level), _rescaling(b.level, level)
    return RiskSums(
        level,
        a.weight + b.weight,
        first * a.total + second * b.total,
        first * a.failing + second * b.failing,
        sum(s.excess + np.sum(s.weight * (s.level - level), where=s.weight > 0) for s in (a, b)),
        a.event_sum + b.event_sum,
    )


def _derivatives(
    times: _Times, params: Floats | None, hazards: Hazards, second: bool, part: Part
) -> tuple[Floats, ...]:
    local = _Local(times, part)
    factor = local.set_hazards(params, hazards)[:, None]
    size = part.design.n_columns
    sums = local.risks.derivatives(second)
    if not second:
        return (sums,)
    failing = group_sums(part.design, local.risks.risk * local.failed, local.first, len(factor))
    tied = (factor * failing)[(times.n_failing > 1) & times.efron]
    return sums[:size], sums[size:].reshape(size, size), factor * local.risks.moments(), tied


def _extremes(times: _Times, direction: Floats, part: Part) -> tuple[Floats, ...]:
    """The highest move at risk, and minus the lowest at risk and among the events."""
    local = _Local(times, part)
    moves = local.risks.multiply(direction)
    highest, lowest = local.risks.extremes(moves)
    lowest_event = np.full(len(highest), np.inf)
    np.minimum.at(lowest_event, local.first[local.failed], moves[local.failed])
    return highest, -lowest, -lowest_event


def _scores(
    times: _Times,
    params: Floats,
    hazards: Hazards,
    terms: Floats,
    clustering: int | None,
    part: Part,
) -> Any:
    """Each cluster's score with its label; or without clusters, the scatter of the rows' scores."""
    local = _Local(times, part)
    factor = local.set_hazards(params, hazards)
    labels, groups = None, np.arange(part.problem.data.n_obs)
    if clustering is not None:
        labels, groups = clusters_of(part, clustering)
    residuals = local.event_weight - local.risks.collect()
    scores = group_sums(part.design, residuals, groups, int(groups.max()) + 1)
    for j, (hazard, relief, mean) in enumerate(terms.transpose(2, 0, 1)):
        local.risks.spread(factor * hazard, factor * relief)
        centering = local.risks.collect() - local.event_weight * mean[local.first]
        scores[:, j] += np.bincount(groups, centering)
    if labels is not None:
        return labels, scores
    scores /= np.sqrt(local.frequencies)[..., None]
    return scores.T @ scores

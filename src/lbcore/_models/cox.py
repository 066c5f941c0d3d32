"""Cox's proportional-hazards regression."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.objectives.conditional.cox import ExactCox
from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.firth.cox import FirthCox
from lbcore._core.objectives.survival.timeline import MOST_ROWS
from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.data import FitData
from lbcore._data.options import SANDWICHES, ModelSettings, Options, check_choice
from lbcore._data.responses import read_events
from lbcore._data.survival import ordered_pairs
from lbcore._errors import InputError
from lbcore._models.hazard_knots import band_fields
from lbcore._models.keys.fit import FALSE, FIRTH, FIT, PER_COEFFICIENT
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import (
    COUNT,
    FLAG,
    TEXT,
    Fields,
    Key,
    choice,
    list_of,
    nullable,
    numbers,
    require,
)
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response
from lbcore._results.cox import CoxFit

_TIES = ("efron", "breslow", "exact")
_OTHER_TIES = 'use ties="efron"'


class _Events(NamedTuple):
    keys: Any  # the distinct pairs of stratum and event time
    counts: Floats
    n_strata: int
    ties: str


def _check_baseline(fit: Any) -> None:
    starts, n_strata = fit._stratum_starts, len(fit.strata or [None])
    require(
        len(starts) == n_strata + 1
        and (starts[0], starts[-1]) == (0, len(fit._event_times))
        and sorted(starts) == list(starts),
        "needs baseline_starts that rise from 0 to the number of times, one step for each stratum",
    )
    require(fit.n_events or fit.status == "invalid", "has no events")
    require(fit.n_events <= fit.n_obs, "has more events than rows")
    require(np.isfinite(fit._event_times).all(), "has baseline_times that are not finite")
    if fit.converged:
        is_defined = np.isfinite(fit._reference).all() and not np.isnan(fit._log_hazard).any()
        require(is_defined, "has converged, but its baseline is not defined")
    for start, stop in pairwise(starts):
        for values in (fit._event_times[start:stop], fit._log_hazard[start:stop]):
            require(not (values[1:] < values[:-1]).any(), "has a baseline that is out of order")


def _check_knots(fit: Any) -> None:
    parts = fit._knots, fit._knot_variances, fit._knot_means
    if all(part is None for part in parts):
        return
    require(all(part is not None for part in parts), "has only some of the three band_ keys")
    ends = {i for a, b in pairwise(fit._stratum_starts) if a < b for i in (a, b - 1)}
    require(
        ends <= set(fit._knots)
        and sorted(set(fit._knots)) == list(fit._knots)
        and max(fit._knots, default=0) < len(fit._event_times),
        "needs band_knots that rise through the baseline's times, with both ends of each stratum",
    )
    require(not (fit._knot_variances < 0).any(), "has band_variances that are negative")


def _by_knot(seen: Fields) -> tuple[int]:
    return (len(seen.get("_knots", ())),)


class CoxSpec(RegressionSpec):
    """Its pseudo-observations lay out the event times; they have no weight of their own."""

    name = "cox"
    fit_type = CoxFit
    methods = ("auto", "lb", "lb-extended", "newton", "newton-plain")
    responses = ("time", "event")
    own_options = ("entry", "strata", "ties", "firth")
    statistics = ("n_events",)
    keys = FIT | {
        **FIRTH,
        "has_intercept": Key("_has_intercept", FALSE),
        "has_entry": Key("_has_entry", FLAG),
        "has_weights": Key("_has_weights", FLAG),
        "n_events": Key("n_events", COUNT),
        "ties": Key("ties", choice(*_TIES)),
        "strata": Key("strata", nullable(labels(1))),
        "strata_columns": Key("_strata_columns", list_of(TEXT), optional=True),
        "baseline_row": Key("_reference", PER_COEFFICIENT),
        "baseline_starts": Key("_stratum_starts", list_of(COUNT)),
        "baseline_times": Key("_event_times", numbers(lambda _: (None,))),
        "baseline_log_hazard": Key("_log_hazard", numbers(lambda seen: seen["_event_times"].shape)),
        "band_knots": Key("_knots", list_of(COUNT), optional=True),
        "band_variances": Key("_knot_variances", numbers(_by_knot), optional=True),
        "band_means": Key(
            "_knot_means",
            numbers(lambda seen: _by_knot(seen) + seen["params"].shape),
            optional=True,
        ),
    }
    checks = (_check_baseline, _check_knots)
    absorbs_intercept = has_baseline = True
    separable_rows = False

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        check_choice("ties", own.ties, _TIES)
        if (n_rows := data.n_repeated) > MOST_ROWS:
            raise InputError(
                f"X stands for {n_rows:,} rows, but a Cox fit in memory takes at most "
                f"{MOST_ROWS:,}; fit a sample of them"
            )
        codes, strata = data.labels("strata") if "strata" in data else (None, None)
        arguments: dict[str, Any] = {
            name: data.optional(name) for name in ("time", "entry", "offset")
        }
        arguments |= {"event": read_events(data), "strata": codes, "ties": own.ties}
        flags = {"_has_entry": "entry" in data, "_has_weights": "weights" in data}
        columns = (data.vector("strata").columns or None) if "strata" in data else None
        fields = {"ties": own.ties, "strata": strata, "_strata_columns": columns}
        return Response(arguments, fields | flags)

    def objective_type(self, options: Options) -> ObjectiveType:
        return FirthCox if options.firth else _by_ties

    def check_options(self, response: Response, options: Options) -> None:
        if response.fields["ties"] != "exact":
            return
        if response.fields["_has_weights"]:
            raise InputError(
                'ties="exact" chooses among whole rows, so they cannot have weights; '
                f"pass counts as frequencies=, or {_OTHER_TIES}"
            )
        if options.firth:
            raise InputError(f'Firth\'s penalty is not available with ties="exact"; {_OTHER_TIES}')
        if options.cov in SANDWICHES:
            raise InputError(
                'with ties="exact" a row has no score of its own, and so there are no robust or '
                f"clustered errors; {_OTHER_TIES}"
            )

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        fault = "event has no events in the rows used; a fit needs one"
        yield response.arguments["event"] != 0, fault

    def outcome_kinds(self, response: Response) -> Array:
        return np.asarray(response.arguments["event"] > 0)

    def fitted_fields(
        self, response: Response, objective: Cox, params: Floats, has_cov: bool
    ) -> dict[str, Any]:
        reference, codes, times, log_hazard = objective.baseline(params)
        fields = _baseline_fields(response, reference, codes, times, log_hazard)
        return fields | band_fields(objective, codes, log_hazard) if has_cov else fields

    def blank_fields(self, response: Response, width: int) -> dict[str, Any]:
        return _baseline_fields(response, np.zeros(width), *np.empty((3, 0)))

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        return ("strata",)

    def summarize(self, arguments: Mapping[str, Any]) -> _Events:
        if arguments["ties"] == "exact":
            raise InputError(
                'ties="exact" needs each risk set in memory; compute the Dask collection first, '
                f"or {_OTHER_TIES}"
            )
        strata, failed = arguments.get("strata", 0), arguments["event"] != 0
        keys, places = np.unique(
            ordered_pairs(strata, arguments["time"])[failed], return_inverse=True
        )
        copies = arguments["frequencies"][failed] if "frequencies" in arguments else None
        counts = np.bincount(places, copies)
        return _Events(keys, counts.astype(np.float64), int(np.max(strata)) + 1, arguments["ties"])

    def merge(self, a: _Events, b: _Events) -> _Events:
        keys, places = np.unique(np.append(a.keys, b.keys), return_inverse=True)
        counts = np.bincount(places, np.append(a.counts, b.counts)).astype(np.float64)
        return _Events(keys, counts, max(a.n_strata, b.n_strata), a.ties)

    def pseudo_observations(self, summary: _Events, has_offset: bool) -> dict[str, Any]:
        if summary.counts.max() > MOST_ROWS:
            raise InputError(f"more than {MOST_ROWS:,} events are tied; fit a sample of the rows")
        before_all = ordered_pairs(np.arange(summary.n_strata), np.full(summary.n_strata, -np.inf))
        keys = np.append(summary.keys, before_all)
        counts = np.append(summary.counts, np.zeros(summary.n_strata)).astype(np.intp)
        return {
            "time": keys.imag.copy(),
            "event": (counts > 0).astype(np.float64),
            "strata": keys.real.astype(np.int32),
            "ties": summary.ties,
            "weights": np.zeros(len(keys)),
            "counts": counts,
        }


def _by_ties(*inputs: Any, **arguments: Any) -> Cox:
    return (ExactCox if arguments["ties"] == "exact" else Cox)(*inputs, **arguments)


def _baseline_fields(
    response: Response, reference: Floats, codes: Array, times: Floats, log_hazard: Floats
) -> dict[str, Any]:
    n_strata = len(response.fields["strata"] or [None])
    return {
        "_reference": reference,
        "_stratum_starts": tuple(codes.searchsorted(np.arange(n_strata + 1, dtype="i4")).tolist()),
        "_event_times": times,
        "_log_hazard": log_hazard,
    }

"""Every kind of record that a model file holds. docs/model-file.md describes the same keys.

The names of kinds and keys never change. A new kind is one entry of `KINDS`; a new attribute is
one `Key`, which must be optional so that earlier files still load.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lbcore._io import batches, paths
from lbcore._models.keys.labels import LABEL, TABLE, labels
from lbcore._models.keys.values import (
    FLAG,
    NUMBER,
    STATUSES,
    TEXT,
    Fields,
    Key,
    Shape,
    checked,
    choice,
    count,
    list_of,
    nullable,
    numbers,
    record_of,
    require,
)
from lbcore._results.fit import Trace

_WEIGHT_SUM_ERROR = 1e-8


class Kind(NamedTuple):
    """A record's class, its keys in the order of reading, and rules that join several keys."""

    home: str  # module and class within lbcore, imported only when needed
    keys: dict[str, Key]
    checks: tuple[Callable[[Any], None], ...] = ()


def params_shape(seen: Fields) -> Shape:
    """The shape of a fit's `params`. Only a multinomial has a `reference`."""
    width = len(seen["_schema"].names) + seen["_has_intercept"]
    return (len(seen["classes"]), width) if "reference" in seen else (width,)


_PER_COEFFICIENT = numbers(lambda seen: (len(seen["_schema"].names),))
_FALSE = checked(bool, "false", lambda data: data is False)
_TRACE = {
    "objective": Key("objective", numbers(lambda _: (None,))),
    "params": Key("params", numbers(lambda seen: (len(seen["objective"]), *params_shape(seen)))),
}
FIT = {
    "table": Key("_schema", TABLE),
    "has_intercept": Key("_has_intercept", FLAG),
    "has_offset": Key("_has_offset", FLAG),
    "params": Key("params", numbers(params_shape)),
    "status": Key("status", choice(*STATUSES)),
    "method": Key("method", TEXT),
    "n_iter": Key("n_iter", count()),
    "n_obs": Key("n_obs", count()),
    "n_dropped": Key("n_dropped", count()),
    "loglik": Key("loglik", NUMBER),
    "null_loglik": Key("null_loglik", NUMBER),
    "aliased": Key("aliased", list_of(TEXT)),
    "infinite": Key("infinite", list_of(TEXT)),
    "absent_levels": Key("_absent", list_of(count()), optional=True),
    "l2": Key("_l2", _PER_COEFFICIENT, optional=True),
    "l1": Key("_l1", _PER_COEFFICIENT, optional=True),
    "cov_kind": Key("_cov_kind", nullable(choice("model", "expected", "robust", "clustered"))),
    "cov": Key("cov", nullable(numbers(lambda seen: (seen["params"].size,) * 2))),
    "trace": Key("trace", record_of(Trace, _TRACE), optional=True),
}
_FIRTH = {"firth": Key("firth", FLAG, optional=True)}
_BINARY = {"classes": Key("classes", labels(2, 2)), **FIT}
_MULTINOMIAL = {
    "classes": Key("classes", labels(2)),
    "reference": Key("reference", nullable(LABEL)),
    **FIT,
}
_POISSON = {
    "has_exposure": Key("_has_exposure", FLAG),
    "deviance": Key("deviance", NUMBER),
    "pearson": Key("_pearson", NUMBER),
    **FIT,
}
_COX = {
    **FIT,
    **_FIRTH,
    "has_intercept": Key("_has_intercept", _FALSE),
    "has_entry": Key("_has_entry", FLAG),
    "has_weights": Key("_has_weights", FLAG),
    "n_events": Key("n_events", count()),
    "ties": Key("ties", choice("efron", "breslow")),
    "strata": Key("strata", nullable(labels(1))),
    "baseline_row": Key("_reference", _PER_COEFFICIENT),
    "baseline_starts": Key("_stratum_starts", list_of(count())),
    "baseline_times": Key("_event_times", numbers(lambda _: (None,))),
    "baseline_log_hazard": Key("_log_hazard", numbers(lambda seen: seen["_event_times"].shape)),
}
_MIXTURE = {
    "log": Key("_is_log", FLAG),
    "gain_bound": Key("gain_bound", NUMBER),
    **FIT,
    "has_intercept": Key("_has_intercept", _FALSE),
    "has_offset": Key("_has_offset", _FALSE),
}


def check_fit(fit: Any) -> None:
    """The rules for every fit."""
    names = fit.names
    require(names, "has no parameters")
    require(len(set(names)) == len(names), "has both an intercept and a column of that name")
    for key in ("aliased", "infinite"):
        listed = getattr(fit, key)
        require(len({*listed} & {*names}) == len(listed), f"has a wrong or repeated name in {key}")
    if fit._absent is not None:
        places = set(fit._absent) & set(range(len(fit._schema.all_levels)))
        require(sorted(places) == list(fit._absent), "has absent_levels unknown or out of order")
    require(fit.n_obs or fit.status == "invalid", "has no rows")
    require(fit.cov is None or fit._cov_kind, "has a cov, but no cov_kind")
    for penalty in (fit._l1, fit._l2):
        is_valid = penalty is None or (
            penalty.any() and np.all((penalty >= 0) & (penalty < np.inf))
        )
        require(is_valid, "has a penalty that is negative, not finite or zero throughout")
    if fit.converged:
        require(np.isfinite(fit.params).all(), "has converged, but its params are not finite")
        aliased = set(fit.aliased)
        dropped = fit.params[..., [name in aliased for name in names]]
        require(not dropped.any(), "has an aliased parameter that is not 0")


def _check_reference(fit: Any) -> None:
    if fit.reference is not None:
        require(fit.reference in fit.classes, "has a reference that is not among its classes")
        row = fit.params[fit.classes.index(fit.reference)]
        is_sound = fit.status == "invalid" or not row.any()
        require(is_sound, "has params for its reference class that are not 0")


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


def _check_weights(fit: Any) -> None:
    require(not fit._schema.has_factors, "is a mixture, but has factors")
    if fit.status != "diverged":
        weights = fit.params
        require(
            np.all((weights >= 0) & (weights < 2)) and abs(weights.sum() - 1) < _WEIGHT_SUM_ERROR,
            "needs params that are 0 or more and sum to 1",
        )


KINDS = {
    "logistic": Kind("_results.binary.LogisticFit", _BINARY | _FIRTH, (check_fit,)),
    "probit": Kind("_results.binary.ProbitFit", _BINARY, (check_fit,)),
    "multinomial": Kind(
        "_results.multinomial.MultinomialFit", _MULTINOMIAL, (check_fit, _check_reference)
    ),
    "poisson": Kind("_results.poisson.PoissonFit", _POISSON, (check_fit,)),
    "cox": Kind("_results.cox.CoxFit", _COX, (check_fit, _check_baseline)),
    "mixture": Kind("_results.mixture.MixtureFit", _MIXTURE, (check_fit, _check_weights)),
    "batch": Kind("_results.batch.Batch", batches.BATCH, (batches.check_batch,)),
    "screen": Kind("_results.batch.Screen", batches.SCREEN, (batches.check_screen,)),
    "path": Kind("_results.path.Path", paths.PATH, (paths.check_path,)),
}


def kind_of(record: object) -> str | None:
    """Return the name of a record's kind, if it has one."""
    home = f"{type(record).__module__}.{type(record).__name__}".removeprefix("lbcore.")
    return next((name for name, kind in KINDS.items() if kind.home == home), None)

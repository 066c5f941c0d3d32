"""The keys of a batch in a model file: one fit for what is shared, and columns for the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lbcore._io.nested import REGRESSION
from lbcore._models.keys.absorbed import ABSORBED, check_absorbed
from lbcore._models.keys.labels import TABLE, labels
from lbcore._models.keys.values import (
    COUNT,
    FLAG,
    STATUSES,
    TEXT,
    Codec,
    Fields,
    Key,
    choice,
    expect,
    inside,
    list_of,
    nullable,
    numbers,
    require,
)
from lbcore._models.registry import REGRESSIONS, spec_of

_POSITIONS = list_of(list_of(COUNT))


def _read_template(data: Any, seen: Fields) -> Any:
    fit = REGRESSION.read(data, seen)
    is_blank = fit.cov is fit.trace is fit._absent is None and not fit.params.any()
    require(is_blank and fit.status == "max_iter", "must be a blank fit, with params of 0")
    return fit


def _n_problems(seen: Fields) -> int:
    return len(seen["keys"])


def _n_times(seen: Fields) -> int:
    return sum(seen["_n_times"].tolist()) if "_n_times" in seen else 0


def _column(item: Codec, dtype: Any, length: Callable[[Fields], int] = _n_problems) -> Codec:
    """So many values, as an array, or as a tuple if there is no `dtype`."""
    items = list_of(item)

    def read(data: Any, seen: Fields) -> Any:
        values = items.read(data, seen)
        require(len(values) == length(seen), f"must have {length(seen):,} entries")
        return values if dtype is None else np.array(values, dtype)

    write: Any = items.write if dtype is None else np.ndarray.tolist
    return Codec(write, read)


def _flags(width: Callable[[Any], int]) -> Codec:
    """Problems by some things of the template's, as the positions of the flags that are set."""

    def read(data: Any, seen: Fields) -> Any:
        flags = np.zeros((_n_problems(seen), width(seen["_template"])), bool)
        pairs = _POSITIONS.read(data, seen)
        for pair in pairs:
            is_inside = len(pair) == 2 and pair[0] < len(flags) and pair[1] < flags.shape[1]
            expect(is_inside, "pairs of a problem's position and one within it", list(pair))
            flags[pair] = True
        require(list(pairs) == sorted(set(pairs)), "must be in order, with no pair twice")
        return flags

    return Codec(lambda flags: np.argwhere(flags).tolist(), read)


def _triangles(seen: Fields) -> tuple[int, int]:
    size = seen["_template"].params.size
    return _n_problems(seen), size * (size + 1) // 2


_NUMBERS = numbers(lambda seen: (_n_problems(seen),))
_PARAMS = numbers(lambda seen: (_n_problems(seen), *seen["_template"].params.shape))
_BY_TIME = numbers(lambda seen: (_n_times(seen),))
_COUNTS = _column(COUNT, np.intp)
_FLAGS = _flags(lambda fit: len(fit.names))
_LEVEL_FLAGS = _flags(lambda fit: len(fit._schema.all_levels))
_STATISTICS = {
    name: Key("_statistics", _COUNTS if key.codec is COUNT else _NUMBERS, True, key.attribute)
    for spec in REGRESSIONS.values()
    for name, key in spec.keys.items()
    if name in spec.statistics
}
BATCH = {
    "template": Key("_template", Codec(REGRESSION.write, _read_template)),
    "keys": Key("keys", labels(1)),
    "params": Key("params", _PARAMS),
    "status": Key("status", _column(choice(*STATUSES), np.array(STATUSES).dtype)),
    "faults": Key("_faults", _column(TEXT, None)),
    "n_iter": Key("n_iter", _COUNTS),
    "n_obs": Key("n_obs", _COUNTS),
    "n_dropped": Key("n_dropped", _COUNTS),
    "loglik": Key("loglik", _NUMBERS),
    "null_loglik": Key("null_loglik", _NUMBERS),
    "aliased": Key("_aliased", _FLAGS),
    "infinite": Key("_infinite", _FLAGS),
    "cov": Key("_cov", nullable(numbers(_triangles))),
    "absent_levels": Key("_absent", _LEVEL_FLAGS, optional=True),
    "absorbed": Key("_absorbed", _column(nullable(ABSORBED), None), optional=True),
    **_STATISTICS,
    "baseline_row": Key("_reference", _PARAMS, optional=True),
    "baseline_sizes": Key("_n_times", _COUNTS, optional=True),
    "baseline_strata": Key("_time_strata", _column(COUNT, np.intp, _n_times), optional=True),
    "baseline_times": Key("_event_times", _BY_TIME, optional=True),
    "baseline_log_hazard": Key("_log_hazard", _BY_TIME, optional=True),
}
SCREEN = {
    **BATCH,
    "lr_statistics": Key("_lr_statistics", _NUMBERS),
    "firth": Key("_corrected", _column(FLAG, bool), optional=True),
}


def check_batch(batch: Any) -> None:
    """The rules for the fits of `fit_many`."""
    _check_columns(batch, has_baselines=spec_of(batch._template).has_baseline)
    for fit in batch if batch._absorbed is not None else ():
        require((fit._absorbed is None) == (fit.status == "invalid"), "lacks a fit's effects")
        if fit._absorbed is not None:
            check_absorbed(fit)
    if batch._n_times is None:
        return
    owner = np.repeat(np.arange(len(batch)), batch._n_times)
    strata, times, logs = batch._time_strata, batch._event_times, batch._log_hazard
    require((strata < len(batch._template.strata or [None])).all(), "has an unknown stratum")
    require(batch._n_times[batch.converged].all(), "has converged, but has no baseline")
    is_defined = np.isfinite(times).all() and not np.isnan(logs[batch.converged[owner]]).any()
    is_defined &= np.isfinite(batch._reference[batch.converged]).all()
    require(is_defined, "has a baseline that is not defined")
    falls = (strata[1:] == strata[:-1]) & ((times[1:] < times[:-1]) | (logs[1:] < logs[:-1]))
    falls |= strata[1:] < strata[:-1]
    require(not (falls & (owner[1:] == owner[:-1])).any(), "has a baseline that is out of order")


def check_screen(screen: Any) -> None:
    """The rules for the fits of `fit_screen`."""
    _check_columns(screen, has_baselines=False)
    spec = spec_of(screen._template)
    require("screen" not in spec.refusals, f"is a screen, but of a {spec.name} model")
    require(screen._template._schema.levels[-1:] == (None,), "has no column for the candidate")
    if (schema := screen._template._schema).formula is not None:
        base, name = schema.without_last(), schema.columns[-1]
        require(base.with_column(name) == schema, "has no term for the candidate")
        with inside("template"), inside("table"):
            TABLE.read(TABLE.write(base), {})  # no other term may need the candidate
    require(not (screen._lr_statistics < 0).any(), "has a negative likelihood-ratio statistic")
    if screen._corrected is not None:
        is_optional = "firth" in spec.own_options and not screen._template.firth
        require(is_optional, "has the key 'firth', but its template leaves no choice of that")


def _check_columns(fits: Any, *, has_baselines: bool) -> None:
    template = fits._template
    wanted = {name: name in spec_of(template).statistics for name in _STATISTICS}
    wanted |= {name: has_baselines for name in BATCH if name.startswith("baseline")}
    for name, is_wanted in wanted.items():
        value, entry = getattr(fits, BATCH[name].attribute), BATCH[name].entry
        is_present = value is not None if entry is None else entry in value
        require(is_present == is_wanted, f"{'lacks' if is_wanted else 'has'} the key {name!r}")
    require((fits._cov is None) == (template._cov_kind is None), "disagrees with its cov_kind")
    is_valid = fits.status != "invalid"
    has_fault = np.array([bool(fault) for fault in fits._faults])
    require((has_fault != is_valid).all(), "needs a fault for each invalid fit, and for no other")
    require(fits.n_obs[is_valid].all(), "has a fit with no rows")
    if "n_events" in fits._statistics:
        require(fits._statistics["n_events"][is_valid].all(), "has a fit with n_events of 0")
    params = fits._by_predictor[fits.converged]
    require(np.isfinite(params).all(), "has converged, but its params are not finite")
    thresholds = fits.params[is_valid][..., : len(template._threshold_names)]
    require((np.diff(thresholds) > 0).all(), "has thresholds that do not rise")
    dropped = params * fits._aliased[fits.converged, None]
    require(not dropped.any(), "has an aliased parameter that is not 0")

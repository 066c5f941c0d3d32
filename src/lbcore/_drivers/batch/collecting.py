"""From the core's results to a batch, and from several batches to one."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from lbcore._core.batch.fitter import Results
from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.arrays import Array, Rows
from lbcore._data.vectors import Levels
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit
from lbcore._results.fits import Fits

FitsT = TypeVar("FitsT", bound=Fits)


def collect(
    kind: type[FitsT],
    problem: Problem,
    results: Results,
    faults: dict[int, str],
    baseline_starts: Rows,
    **fields: Any,
) -> FitsT:
    """Wrap the results, blanking the problems that have `faults`."""
    arrays, layout = results.arrays, problem.layout
    count, bad = len(arrays["status"]), list(faults)
    with np.errstate(all="ignore"):  # a problem may have diverged
        fields |= {"params": layout.params(arrays["params"]), "_cov": None}
        if problem.options.cov is not None:
            fields["_cov"] = layout.packed_covariances(arrays["cov"], problem.width)
    fields |= {name: arrays[name] for name in ("loglik", "null_loglik", "n_obs", "n_iter")}
    columns = zip(problem.spec.statistic_types().items(), arrays["statistics"].T, strict=True)
    statistics = {field: values.astype(number) for (field, number), values in columns}
    freedom = arrays["n_obs"] - np.count_nonzero(arrays["aliased"] == 0, axis=1)
    if (
        fields["_cov"] is not None
        and (factor := problem.cov_factor(statistics, arrays["n_obs"], freedom)) is not None
    ):
        with np.errstate(all="ignore"):
            fields["_cov"] *= factor[:, None]
    shape = count, layout.n_predictors, problem.width
    for name in ("aliased", "infinite"):
        fields[f"_{name}"] = arrays[name].view(bool).reshape(shape).any(axis=1)
    for values in (*fields.values(), *statistics.values()):
        if isinstance(values, np.ndarray):
            values[bad] = np.nan if values.dtype.kind == "f" else 0
    if baseline_starts is not None:
        fields |= _baselines(arrays, baseline_starts)
    arrays["status"][bad] = STATUS_NAMES.index("invalid")
    reasons = [""] * count
    for index, fault in faults.items():
        reasons[index] = fault
    return kind._adopt(
        _template=_template(problem),
        _statistics=statistics,
        status=np.array(STATUS_NAMES)[arrays["status"]],
        _faults=tuple(reasons),
        **fields,
    )


def concatenate(batches: Sequence[FitsT], keys: Levels | None = None) -> FitsT:
    """Join batches with the same model, options, columns and labels, under their own keys or
    new ones."""
    first = batches[0]
    for batch in batches:
        for name in ("_schema", "classes", "strata"):
            if getattr(batch._template, name, None) != getattr(first._template, name, None):
                raise ValueError(f"the batches differ in {name.strip('_')}")
    fields = first._fields()
    for name, value in fields.items():
        parts = [getattr(batch, name) for batch in batches]
        if name == "_absent" and any(part is not None for part in parts):
            width = len(first._template._schema.all_levels)
            blanks = (np.zeros((len(batch), width), bool) for batch in batches)
            pairs = zip(parts, blanks, strict=True)
            fields[name] = np.concatenate([blank if own is None else own for own, blank in pairs])
        elif isinstance(value, np.ndarray):
            fields[name] = np.concatenate(parts)
        elif isinstance(value, dict):
            fields[name] = {key: np.concatenate([part[key] for part in parts]) for key in value}
        elif isinstance(value, tuple):
            fields[name] = tuple(chain.from_iterable(parts))
    return first._adopt(**fields if keys is None else fields | {"keys": keys})


def _template(problem: Problem) -> Fit:
    """Return a fit that has what all the problems share, and blanks for the rest."""
    spec, layout = problem.spec, problem.layout
    types = spec.statistic_types()
    blanks: dict[str, Any] = {field: 1 if kind is int else np.nan for field, kind in types.items()}
    return spec.fit_type(
        params=layout.params(np.zeros(layout.n_predictors * problem.width)),
        cov=None,
        loglik=np.nan,
        null_loglik=np.nan,
        n_obs=1,
        status="max_iter",
        n_iter=0,
        **problem.known_fields(),
        **blanks | spec.blank_fields(problem.response, problem.width),
    )


def _baselines(arrays: dict[str, Array], starts: Array) -> dict[str, Array]:
    """Close the gaps between the problems' curves."""
    sizes = arrays["n_times"]
    places = np.repeat(starts[:-1] - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
    return {
        "_reference": arrays["reference"],
        "_n_times": sizes,
        "_time_strata": arrays["strata"][places].astype(np.intp),
        "_event_times": arrays["event_times"][places],
        "_log_hazard": arrays["log_hazard"][places],
    }

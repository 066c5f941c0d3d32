"""From the core's results to a batch, and from several batches to one."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from lbcore._core.batch.fitter import Results
from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.arrays import Array, Floats, Rows
from lbcore._data.vectors import Levels
from lbcore._drivers.batch.models import Task
from lbcore._results.batch import Fits

FitsT = TypeVar("FitsT", bound=Fits)

_BLOCK_ENTRIES = 1 << 20


def collect(
    kind: type[FitsT],
    task: Task,
    results: Results,
    faults: dict[int, str],
    baseline_starts: Rows,
    **fields: Any,
) -> FitsT:
    """Wrap the results, blanking the problems that have `faults`."""
    arrays, template = results.arrays, task.template()
    count, bad = len(arrays["status"]), list(faults)
    params, cov = arrays["params"], None if task.options.cov is None else arrays["cov"]
    if task.name == "multinomial" and task.options.l1 is not None:
        params = task.model.layout.params(params)
    elif task.name == "multinomial":
        params, cov = _for_all_classes(task, params, cov)
    fields |= {name: arrays[name] for name in ("loglik", "null_loglik", "n_obs", "n_iter")}
    fields |= {"params": params, "_cov": cov}
    if task.name == "poisson":
        fields |= {"_deviance": arrays["deviance"], "_pearson": arrays["pearson"]}
    if task.name == "cox":
        fields["_n_events"] = arrays["n_events"]
    for name in ("aliased", "infinite"):
        fields[f"_{name}"] = arrays[name].view(bool).reshape(count, -1, task.width).any(axis=1)
    for values in fields.values():
        if isinstance(values, np.ndarray):
            values[bad] = np.nan if values.dtype.kind == "f" else 0
    if baseline_starts is not None:
        fields |= _baselines(arrays, baseline_starts)
    arrays["status"][bad] = STATUS_NAMES.index("invalid")
    reasons = [""] * count
    for problem, fault in faults.items():
        reasons[problem] = fault
    return kind._adopt(
        _template=template,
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
        elif isinstance(value, tuple):
            fields[name] = tuple(chain.from_iterable(parts))
    return first._adopt(**fields if keys is None else fields | {"keys": keys})


def _for_all_classes(task: Task, flat: Floats, cov: Floats | None) -> tuple[Floats, Floats | None]:
    """Apply the layout, which treats every column alike and is linear, to all the problems."""
    count, n_predictors, width = len(flat), task.n_predictors, task.width
    to_classes = task.model.layout.params(np.eye(n_predictors).ravel())
    with np.errstate(all="ignore"):  # a problem may have diverged
        params = to_classes @ flat.reshape(count, n_predictors, width)
        if cov is None:
            return params, None
        to_params = np.kron(to_classes, np.eye(width))
        own, lower = np.tril_indices(flat.shape[1]), np.tril_indices(len(to_params))
        packed = np.empty((count, len(lower[0])))
        step = max(1, _BLOCK_ENTRIES // to_params.size)
        for start in range(0, count, step):
            block = cov[start : start + step]
            full = np.empty((len(block), flat.shape[1], flat.shape[1]))
            full[:, own[0], own[1]] = full[:, own[1], own[0]] = block
            packed[start : start + step] = (to_params @ full @ to_params.T)[:, lower[0], lower[1]]
    return params, packed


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

"""`fit_screen` with a task for each stretch of candidates, which gets all the rows."""

import math
from functools import partial
from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._data.arrays import is_instance
from lbcore._data.frames import check_unique
from lbcore._drivers.batch.collecting import concatenate
from lbcore._drivers.batch.screen import fit_candidates
from lbcore._drivers.dask import is_dask
from lbcore._drivers.dask.alignment import gathered
from lbcore._errors import InputError
from lbcore._models.problem import Call
from lbcore._results.batch import Screen


def screen_columns(call: Call, candidates: Any) -> Screen:
    """Return what `fit_candidates` would with everything in memory."""
    arguments = {"X": call.X, **call.rows}
    base = delayed(dict)(**{name: _whole(name, value) for name, value in arguments.items()})
    screen = delayed(partial(_screen, call._replace(X=None, rows={})))
    screens: tuple[Screen, ...] = compute(*(screen(base, some) for some in _stretches(candidates)))
    return concatenate(screens, _positions(candidates))


def _whole(name: str, value: Any) -> Any:
    return gathered(name, value) if is_dask(value) else delayed(value, traverse=False)


def _screen(call: Call, arguments: dict[str, Any], candidates: Any) -> Screen:
    rows = {name: value for name, value in arguments.items() if name != "X"}
    return fit_candidates(call._replace(X=arguments["X"], rows=rows), candidates)


def _stretches(candidates: Any) -> list[Any]:
    """Cut the candidates by columns alone, into about as many pieces as they had."""
    if not is_dask(candidates) or candidates.ndim != 2 or not candidates.shape[1]:
        return [_whole("candidates", candidates)]
    count = candidates.shape[1]
    if np.isnan(count):
        raise InputError("candidates has unknown chunk sizes; call its compute_chunk_sizes()")
    width = math.ceil(count / candidates.npartitions)
    if not is_instance(candidates, "dask.array", "Array"):
        check_unique([str(name) for name in candidates.columns], "candidates")
        stretches = (candidates.iloc[:, j : j + width] for j in range(0, count, width))
        return [gathered("candidates", stretch) for stretch in stretches]
    if candidates.numblocks[0] > 1:
        if np.isnan(candidates.shape[0]):
            candidates = candidates.copy().compute_chunk_sizes()
        candidates = candidates.rechunk((-1, width))
    blocks = zip(candidates.to_delayed().ravel(), candidates.chunks[1], strict=True)
    return [block for block, n_columns in blocks if n_columns]


def _positions(candidates: Any) -> tuple[int, ...] | None:
    if is_instance(candidates, "dask.array", "Array") and candidates.ndim == 2:
        return tuple(range(candidates.shape[1]))
    return None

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
from lbcore._drivers.batch.screen import fit_screen_quietly
from lbcore._drivers.dask import holds_dask, is_dask
from lbcore._drivers.dask.alignment import gathered
from lbcore._errors import InputError
from lbcore._results.batch import Screen


def screen_columns(given: dict[str, Any]) -> Screen:
    """Return what `fit_screen_quietly` would with everything in memory."""
    candidates = given.pop("candidates")
    lazy = {k: _whole(k, value) for k, value in given.items() if holds_dask({k: value})}
    plain = {name: value for name, value in given.items() if name not in lazy}
    base = delayed(partial(dict, plain))(**lazy)
    tasks = [delayed(_screen)(base, stretch) for stretch in _stretches(candidates)]
    screens: tuple[Screen, ...] = compute(*tasks)
    return concatenate(screens, _positions(candidates))


def _whole(name: str, value: Any) -> Any:
    if is_dask(value):
        return gathered(name, value)
    if name == "y" and holds_dask({name: value}):
        return tuple(_whole(part, v) for part, v in zip(("time", "event"), value, strict=True))
    return delayed(value, traverse=False)


def _screen(base: dict[str, Any], candidates: Any) -> Screen:
    return fit_screen_quietly(base | {"candidates": candidates})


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

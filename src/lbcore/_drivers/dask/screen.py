"""`fit_screen` with a task for each stretch of candidates, which gets all the rows."""

import math
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._data.frames import check_unique
from lbcore._drivers.batch.collecting import concatenate
from lbcore._drivers.batch.screen import fit_candidates
from lbcore._drivers.dask import is_dask
from lbcore._drivers.dask.alignment import by_rows, check_companions, join
from lbcore._drivers.dask.graphs import Pieces, in_one_graph, is_array
from lbcore._drivers.dask.pairing import check_pairing, stamp
from lbcore._errors import InputError
from lbcore._models.problem import Call
from lbcore._results.batch import Screen


def screen_columns(call: Call, candidates: Any, missing_code: Any) -> Screen:
    """Return what `fit_candidates` would with everything in memory."""
    check_companions({"X": call.X, **call.rows, "candidates": candidates})
    base = {name: by_rows(name, value) for name, value in {"X": call.X, **call.rows}.items()}
    base = {name: value for name, value in base.items() if value is not None}
    stretches = {f"candidates {i}": some for i, some in enumerate(_stretches(candidates))}
    joint = in_one_graph(base | stretches)
    shared, columns = _tasks(base, stretches, joint.pieces)
    bare = call._replace(X=None, rows=dict.fromkeys(call.rows))
    screen = delayed(partial(_screen, bare, missing_code))
    screens: list[Screen] = [screen(shared, some) for some in columns]
    # Frames in one graph are in step. Beside anything else, a second computation must agree.
    only_frames = all(is_dask(v) and not is_array(v) for v in (base | stretches).values())
    if joint.mirrored:
        check_pairing(
            [_stamp(base, stretches, p).compute() for p in (joint.pieces, joint.mirrored)]
        )
    if joint.from_frames and not (only_frames or joint.mirrored):
        screens, found = compute(screens, _stamp(base, stretches, joint.pieces))
        check_pairing([found, _stamp(base, stretches, joint.pieces).compute()])
    else:
        (screens,) = compute(screens)
    return concatenate(screens, _positions(candidates))


def _tasks(
    base: dict[str, Any], stretches: dict[str, Any], pieces: Pieces
) -> tuple[Any, list[Any]]:
    """Return a task for all of the other arguments, and one for each stretch of candidates."""

    def whole(name: str, value: Any) -> Any:
        return delayed(join)(*pieces[name]) if name in pieces else delayed(value, traverse=False)

    columns: list[Any] = []
    for name, value in stretches.items():
        if is_array(value) and value.ndim == 2 and value.numblocks[1] > 1:
            columns += compress(pieces[name], value.chunks[1])
        else:
            columns.append(whole(name, value))
    return delayed(dict)(**{name: whole(name, value) for name, value in base.items()}), columns


def _stamp(base: dict[str, Any], stretches: dict[str, Any], pieces: Pieces) -> Any:
    """Return a task that stamps the other arguments with the first stretch."""
    shared, columns = _tasks(base, stretches, pieces)
    return delayed(stamp)(delayed(dict)(shared, candidates=columns[0]))


def _screen(call: Call, missing_code: Any, arguments: dict[str, Any], candidates: Any) -> Screen:
    rows = {name: arguments.get(name) for name in call.rows}
    return fit_candidates(call._replace(X=arguments.get("X"), rows=rows), candidates, missing_code)


def _stretches(candidates: Any) -> list[Any]:
    """Cut the candidates by columns alone, into about as many pieces as they had.

    A frame becomes several frames, and an array stays one, with a block for each stretch.
    """
    if not is_dask(candidates) or candidates.ndim != 2 or not candidates.shape[1]:
        return [by_rows("candidates", candidates)]
    count = candidates.shape[1]
    if np.isnan(count):
        raise InputError("candidates has unknown chunk sizes; call its compute_chunk_sizes()")
    if not is_array(candidates):
        check_unique([str(name) for name in candidates.columns], "candidates")
        # On a cluster, the frame's own count never comes if it was merged and then indexed.
        width = math.ceil(count / candidates.expr.lower_completely().npartitions)
        return [candidates.iloc[:, j : j + width] for j in range(0, count, width)]
    if candidates.numblocks[0] > 1:
        if np.isnan(candidates.shape[0]):
            candidates = candidates.copy().compute_chunk_sizes()
        candidates = candidates.rechunk((-1, math.ceil(count / candidates.npartitions)))
    return [candidates]


def _positions(candidates: Any) -> tuple[int, ...] | None:
    if is_array(candidates) and candidates.ndim == 2:
        return tuple(range(candidates.shape[1]))
    return None

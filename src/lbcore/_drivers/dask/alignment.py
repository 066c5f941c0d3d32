"""Cut the arguments that have a value per row at the same rows as X."""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Any, TypeAlias
from uuid import uuid4

import dask.config
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._data.arrays import is_instance
from lbcore._data.frames import read_vector
from lbcore._data.sparse import is_sparse
from lbcore._drivers.dask import is_dask
from lbcore._errors import InputError

Blocks: TypeAlias = dict[str, Any]  # one partition of each argument
Work: TypeAlias = Callable[[Blocks], Any]
Mapper: TypeAlias = Callable[[Work], list[Any]]  # gives a task of the work for each partition


def by_rows(name: str, value: Any) -> Any:
    """Return an argument with every row in one piece."""
    if not _is_array(value):
        return value
    if value.ndim not in (1, 2):
        raise InputError(f"{name} has shape {value.shape}; pass rows, or rows and columns")
    return value.rechunk({1: -1}) if value.ndim == 2 and value.numblocks[1] > 1 else value


def pair_up(arguments: dict[str, Any]) -> Mapper | None:
    """Return a mapper if the collections seem to be cut alike.

    Dask then fuses the work with the reading of its rows, which so stay on one worker.
    """
    X, values = arguments["X"], list(arguments.values())
    if all(map(_is_array, values)):
        if any(np.isnan(value.shape[0]) or value.shape[0] != X.shape[0] for value in values):
            return None
        return partial(_map_arrays, {k: v.rechunk({0: X.chunks[0]}) for k, v in arguments.items()})
    if all(is_dask(v) and not _is_array(v) and v.npartitions == X.npartitions for v in values):
        return partial(_map_frames, arguments)
    return None


def line_up(arguments: dict[str, Any]) -> Mapper:
    """Return a mapper for any arguments. Rows are paired by position."""
    pieces = {name: _pieces(value) for name, value in arguments.items() if is_dask(value)}
    (lengths,) = compute({name: _lengths(arguments[name], pieces[name]) for name in pieces})
    stretches = list(pairwise([0, *accumulate(lengths["X"])]))
    n_rows = sum(lengths["X"])
    for name, value in arguments.items():
        if name not in pieces:
            read_vector(value, name, n_rows, allow_matrix=True)
            pieces[name] = [delayed(_cut(value, *rows), traverse=False) for rows in stretches]
        elif sum(lengths[name]) != n_rows:
            raise InputError(
                f"{name} has length {sum(lengths[name])}, but X has {n_rows} rows; "
                "pass one value per row"
            )
        elif lengths[name] != lengths["X"]:
            pieces[name] = list(_recut(pieces[name], lengths[name], stretches))
    return partial(_map_pieces, {name: pieces[name] for name in arguments})


def gathered(name: str, collection: Any) -> Any:
    """Return a task for all of a collection's rows."""
    return delayed(join)(*_pieces(by_rows(name, collection)))


def _is_array(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


def _map_arrays(arrays: dict[str, Any], work: Work) -> list[Any]:
    import dask.array as da

    indexed = chain.from_iterable((array, (0, 1)[: array.ndim]) for array in arrays.values())
    axes = (0, 1)[: max(array.ndim for array in arrays.values())]
    results = da.blockwise(
        partial(_call, work, tuple(arrays)),
        axes,
        *indexed,
        name=f"lbcore-{uuid4().hex}",
        align_arrays=False,
        meta=np.empty((0,) * len(axes), object),
    )
    return _pieces(results)


def _map_frames(frames: dict[str, Any], work: Work) -> list[Any]:
    X, *others = frames.values()
    call = partial(_call, work, tuple(frames))
    return _pieces(X.map_partitions(call, *others, meta=(None, object), enforce_metadata=False))


def _map_pieces(pieces: dict[str, list[Any]], work: Work) -> list[Any]:
    # Inside a partial, the work's arguments are not searched for collections.
    call = delayed(partial(_call, work, tuple(pieces)), pure=False)
    return [call(*blocks) for blocks in zip(*pieces.values(), strict=True)]


def _call(work: Work, names: Sequence[str], *blocks: Any) -> Any:
    return work(dict(zip(names, blocks, strict=True)))


def _pieces(collection: Any) -> list[Any]:
    if _is_array(collection):
        return list(collection.to_delayed().ravel())
    # Tuning would join small files, and errors would then misnumber the partitions.
    with dask.config.set({"optimization.tune.active": False}):
        return list(collection.to_delayed())


def _lengths(collection: Any, pieces: list[Any]) -> list[Any]:
    if _is_array(collection) and not np.isnan(collection.shape[0]):
        return list(collection.chunks[0])
    return [delayed(count_rows)(piece) for piece in pieces]


def count_rows(block: Any) -> int:
    """Return the length of a block, which may be sparse."""
    return int(block.shape[0]) if hasattr(block, "shape") else len(block)


def _cut(block: Any, start: int, stop: int) -> Any:
    return getattr(block, "iloc", block)[start:stop]


def _recut(
    pieces: list[Any], lengths: list[int], stretches: list[tuple[int, int]]
) -> Iterator[Any]:
    ends = np.cumsum(lengths)
    starts = (ends - lengths).tolist()
    for start, stop in stretches:
        first = min(int(ends.searchsorted(start, "right")), len(pieces) - 1)
        last = max(int(ends.searchsorted(stop, "left")), first)
        yield delayed(join)(
            *(
                delayed(_cut)(pieces[i], max(start - starts[i], 0), stop - starts[i])
                for i in range(first, last + 1)
            )
        )


def join(*blocks: Any) -> Any:
    """Return blocks of one kind, one below the other."""
    if is_sparse(blocks[0]):
        return sys.modules["scipy.sparse"].vstack(blocks)
    if isinstance(blocks[0], np.ndarray):
        module: Any = np.ma if any(map(np.ma.isMaskedArray, blocks)) else np
        return module.concatenate(blocks)
    from dask.dataframe.dispatch import concat

    return concat(list(blocks))

"""Cut the arguments that have a value per row at the same rows as X."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._data.arrays import to_array
from lbcore._data.data import read_aligned
from lbcore._data.frames import as_frame
from lbcore._data.relations import is_relation
from lbcore._data.sparse import is_sparse
from lbcore._data.strata import IN_COLUMNS, label_columns
from lbcore._data.vectors import Vector
from lbcore._drivers.dask import is_dask
from lbcore._drivers.dask.graphs import Joint, Pieces, is_array, tuning
from lbcore._errors import InputError

Blocks: TypeAlias = dict[str, Any]  # one partition of each argument
Work: TypeAlias = Callable[[Blocks], Any]
Mapper: TypeAlias = Callable[[Work], list[Any]]  # gives a task of the work for each partition


def check_companions(arguments: Mapping[str, Any]) -> None:
    """Refuse what can be neither cut into partitions nor sent to a worker."""
    for name, value in arguments.items():
        columns = list(value.values()) if isinstance(value, Mapping) else []
        if any(map(is_relation, (value, *columns))):
            raise InputError(
                f"{name} comes from a DuckDB relation, which cannot be split among Dask's tasks; "
                "fetch it with to_arrow_table() and pass that, or compute the Dask collections"
            )
        if any(map(is_dask, columns)):
            raise InputError(
                f"{name} is a dictionary that holds Dask collections; pass one Dask data frame "
                "with those columns, or compute them"
            )


def by_rows(name: str, value: Any) -> Any:
    """Return an argument with every row in one piece."""
    if not is_array(value):
        return value
    if value.ndim not in (1, 2):
        raise InputError(f"{name} has shape {value.shape}; pass rows, or rows and columns")
    return value.rechunk({1: -1}) if value.ndim == 2 and value.numblocks[1] > 1 else value


def pair_up(arguments: dict[str, Any], joint: Joint) -> Mapper | None:
    """Return a mapper if the collections seem to be cut alike.

    If it can, Dask then fuses the work with the reading of its rows, which so stay on one worker.
    """
    X, values = arguments["X"], list(arguments.values())
    if not all(map(is_dask, values)):
        return None
    if any(map(_knows_lengths, values)):
        if joint.can_fuse and all(map(_knows_lengths, values)) and len(set(map(len, values))) == 1:
            arrays = {name: array.rechunk({0: X.chunks[0]}) for name, array in arguments.items()}
            return partial(_map_arrays, arrays)
        return None
    if len(set(map(len, joint.pieces.values()))) > 1:
        return None
    if joint.can_fuse and not any(map(is_array, values)):
        return partial(_map_frames, arguments)
    return partial(_map_pieces, {name: joint.pieces[name] for name in arguments})


def line_up(arguments: dict[str, Any], pieces: Pieces) -> Mapper:
    """Return a mapper for any arguments, given the collections' blocks. Rows pair by position."""
    pieces = dict(pieces)
    (lengths,) = compute({name: _lengths(arguments[name], pieces[name]) for name in pieces})
    stretches = list(pairwise([0, *accumulate(lengths["X"])]))
    n_rows = sum(lengths["X"])
    for name, value in arguments.items():
        if name not in pieces:
            read_aligned(value, name, n_rows, matrix_y=True)
            pieces[name] = [delayed(_cut(value, *rows), traverse=False) for rows in stretches]
        elif sum(lengths[name]) != n_rows:
            raise InputError(
                f"{name} has length {sum(lengths[name])}, but X has {n_rows} rows; "
                "pass one value per row"
            )
        elif lengths[name] != lengths["X"]:
            pieces[name] = list(_recut(pieces[name], lengths[name], stretches))
    return partial(_map_pieces, {name: pieces[name] for name in arguments})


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
    return list(results.to_delayed().ravel())


def _map_frames(frames: dict[str, Any], work: Work) -> list[Any]:
    X, *others = frames.values()
    call = partial(_call, work, tuple(frames))
    results = X.map_partitions(call, *others, meta=(None, object), enforce_metadata=False)
    with tuning(frames.values()):
        return list(results.to_delayed())


def _map_pieces(pieces: dict[str, list[Any]], work: Work) -> list[Any]:
    # Inside a partial, the work's arguments are not searched for collections.
    call = delayed(partial(_call, work, tuple(pieces)), pure=False)
    return [call(*blocks) for blocks in zip(*pieces.values(), strict=True)]


def _call(work: Work, names: Sequence[str], *blocks: Any) -> Any:
    return work(dict(zip(names, blocks, strict=True)))


def _knows_lengths(value: Any) -> bool:
    return is_array(value) and not np.isnan(value.shape[0])


def _lengths(collection: Any, pieces: list[Any]) -> list[Any]:
    if _knows_lengths(collection):
        return list(collection.chunks[0])
    return [delayed(count_rows)(piece) for piece in pieces]


def count_rows(block: Any) -> int:
    """Return the length of a block, which may be sparse or a dictionary of columns."""
    if isinstance(block, Mapping) and (frame := as_frame(block, "")) is not None:
        return frame.n_rows
    return int(block.shape[0]) if hasattr(block, "shape") else len(block)


def _cut(block: Any, start: int, stop: int) -> Any:
    if isinstance(block, Mapping) and (frame := as_frame(block, "")) is not None:
        return {key: _cut(frame.fetch(j), start, stop) for j, key in enumerate(block)}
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


def by_position(block: Any, name: str) -> Any:
    """Return what gives some of a block's rows when it is indexed by their positions."""
    if is_sparse(block):
        return block.tocsr()
    if hasattr(block, "iloc") or isinstance(block, np.ndarray):
        return getattr(block, "iloc", block)
    if name in IN_COLUMNS:
        names, columns = label_columns(block, count_rows(block), name)
        if names:  # a plain matrix would lose them, and give all columns one type
            records = np.empty(count_rows(block), [(field, object) for field in names])
            for field, (codes, levels) in zip(names, map(Vector.labels, columns), strict=True):
                records[field] = np.fromiter((*levels, None), object)[codes]
            return records
    return to_array(block, name)[0]


def join(*blocks: Any) -> Any:
    """Return blocks of one kind, one below the other."""
    if is_sparse(blocks[0]):
        return sys.modules["scipy.sparse"].vstack(blocks)
    if isinstance(blocks[0], np.ndarray):
        module: Any = np.ma if any(map(np.ma.isMaskedArray, blocks)) else np
        return module.concatenate(blocks)
    from dask.dataframe.dispatch import concat

    return concat(list(blocks))

"""Cut the arguments that have a value per row at the same rows as X."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._dask import is_dask
from lbcore._errors import InputError
from lbcore._inputs.arrays import is_instance
from lbcore._inputs.frames import read_vector

Blocks: TypeAlias = dict[str, Any]  # one partition of each argument


def by_rows(name: str, value: Any) -> Any:
    """Return an argument with every row in one piece."""
    if not _is_array(value):
        return value
    if value.ndim not in (1, 2):
        raise InputError(f"{name} has shape {value.shape}; pass rows, or rows and columns")
    return value.rechunk({1: -1}) if value.ndim == 2 and value.numblocks[1] > 1 else value


def pair_up(arguments: dict[str, Any]) -> list[Any] | None:
    """Return a task for each partition's blocks, if the collections seem to be cut alike.

    Dask then optimises them together, so that a file is read once for all arguments.
    """
    X, values = arguments["X"], list(arguments.values())
    pack = partial(_pack, tuple(arguments))
    if all(map(_is_array, values)):
        import dask.array as da

        if any(np.isnan(value.shape[0]) or value.shape[0] != X.shape[0] for value in values):
            return None
        indexed: list[Any] = []
        for j, value in enumerate(values):
            indexed += [value.rechunk({0: X.chunks[0]}), (0, j + 1)[: value.ndim]]
        meta = np.empty(0, object)
        packed = da.blockwise(pack, (0,), *indexed, concatenate=True, align_arrays=False, meta=meta)
        return list(packed.to_delayed())
    if all(is_dask(v) and not _is_array(v) and v.npartitions == X.npartitions for v in values):
        packed = X.map_partitions(pack, *values[1:], meta=(None, object), enforce_metadata=False)
        return list(packed.to_delayed())
    return None


def line_up(arguments: dict[str, Any]) -> list[Any]:
    """As `pair_up`, for any arguments. Rows are paired by position."""
    pieces = {name: _pieces(value) for name, value in arguments.items() if is_dask(value)}
    (lengths,) = compute({name: _lengths(arguments[name], pieces[name]) for name in pieces})
    stretches = list(pairwise([0, *accumulate(lengths["X"])]))
    n_rows = sum(lengths["X"])
    columns = []
    for name, value in arguments.items():
        if name not in pieces:
            read_vector(value, name, n_rows, allow_matrix=True)
            columns.append([delayed(_cut(value, *rows), traverse=False) for rows in stretches])
        elif sum(lengths[name]) != n_rows:
            raise InputError(
                f"{name} has length {sum(lengths[name])}, but X has {n_rows} rows; "
                "pass one value per row"
            )
        elif lengths[name] == lengths["X"]:
            columns.append(pieces[name])
        else:
            columns.append(list(_recut(pieces[name], lengths[name], stretches)))
    pack = delayed(partial(_pack, tuple(arguments)))
    return [pack(*blocks) for blocks in zip(*columns, strict=True)]


def _is_array(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


def _pack(names: Sequence[str], *blocks: Any) -> Blocks:
    return dict(zip(names, blocks, strict=True))


def _pieces(collection: Any) -> list[Any]:
    pieces = collection.to_delayed()
    return list(pieces.ravel() if _is_array(collection) else pieces)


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
        yield delayed(_join)(
            *(
                delayed(_cut)(pieces[i], max(start - starts[i], 0), stop - starts[i])
                for i in range(first, last + 1)
            )
        )


def _join(*blocks: Any) -> Any:
    if isinstance(blocks[0], np.ndarray):
        module: Any = np.ma if any(map(np.ma.isMaskedArray, blocks)) else np
        return module.concatenate(blocks)
    from dask.dataframe.dispatch import concat

    return concat(list(blocks))

"""Notice when two computations of the arguments pair their rows differently."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, to_array
from lbcore._data.frames import as_frame, read_vector
from lbcore._data.sparse import is_sparse
from lbcore._drivers.dask.alignment import Blocks
from lbcore._errors import InputError

_COLUMNS = 4  # of each argument, which are enough to tell its rows apart
_ODD = np.uint64(0x9E3779B97F4A7C15)


def stamp(blocks: Blocks) -> int:
    """Sum a hash of each row, which so depends on what is paired but not on the rows' order."""
    hashes = np.zeros(1, np.uint64)
    for name, block in blocks.items():
        with suppress(TypeError, ValueError):  # it is for the fit to refuse a wrong type or length
            for values in _some_columns(block, name):
                hashes = (hashes ^ _bits(values)) * _ODD
                hashes ^= hashes >> np.uint64(32)
    return int(hashes.sum())


def check_pairing(stamps: Sequence[int]) -> None:
    """Refuse computations whose sums of stamps differ."""
    if len({total % 2**64 for total in stamps}) > 1:
        raise InputError(
            "the arguments' rows, or the way they pair up, changed between two passes over them. "
            "A merge or a shuffle may give its rows in another order each time it is computed; "
            "call persist() on the frame first, and take every argument from the result"
        )


def _some_columns(block: Any, name: str) -> Iterator[Array]:
    if is_sparse(block):
        yield np.asarray(abs(block).sum(axis=-1)).reshape(-1)
    elif (frame := as_frame(block, name)) is not None:
        yield from (frame.vector(j).values for j in _spread(len(frame.names)))
    else:
        array, _ = to_array(block, name)
        columns = [array[:, j] for j in _spread(array.shape[1])] if array.ndim == 2 else [array]
        yield from (read_vector(column, name, len(array)).values for column in columns)


def _spread(count: int) -> list[int]:
    return [j * count // min(count, _COLUMNS) for j in range(min(count, _COLUMNS))]


def _bits(values: Array) -> Array:
    if values.dtype.kind != "f":
        return values.astype(np.uint64)
    # Only leading digits count, since a column may hold sums that were added in another order.
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float32).view(np.uint32) >> 8

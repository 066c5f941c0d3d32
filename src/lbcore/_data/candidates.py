"""The candidate columns of a screen, handed over in blocks that the core can read."""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS, Array, to_array, to_core_dtype
from lbcore._data.frames import as_frame, check_unique
from lbcore._data.sparse import is_sparse
from lbcore._data.vectors import Levels
from lbcore._errors import InputError

_BLOCK_ENTRIES = 1 << 21
_LEAST_BLOCK = 16  # columns, so that there is something for the threads to share
# A block that is read in place has at least so many bytes, and so many columns for each thread.
_BYTES_IN_PLACE = 1 << 26
_COLUMNS_IN_PLACE = 1024
_SAMPLED = 32  # rows and columns


class Candidates:
    """An array, a frame or a sparse matrix. `keys` are the columns' names, or their positions.

    An entry is missing if it is NaN, null, masked or `code`, and `missing` says what to do then.
    """

    def __init__(self, value: Any, n_rows: int, missing: str, code: Any) -> None:
        self._map = _shared_map(value)
        self._frame = as_frame(value, "candidates")
        self._masked = None
        if self._frame is not None:
            check_unique(self._frame.names, "candidates")
            shape = (self._frame.n_rows, len(self._frame.names))
        else:
            if is_sparse(value):
                value = value.tocsc() if value.ndim == 2 else value.toarray()
            else:
                value, self._masked = to_array(value, "candidates")
            if value.ndim not in (1, 2) or value.dtype.kind not in NUMBER_KINDS:
                raise InputError(
                    f"candidates has shape {value.shape} and type {value.dtype}; pass real "
                    "numbers, with a column for each candidate"
                )
            self._matrix = value[:, None] if value.ndim == 1 else value
            shape = self._matrix.shape
        if shape[0] != n_rows or not shape[1]:
            raise InputError(
                f"candidates has shape {shape}, but X has {n_rows} rows; pass those rows, and a "
                "column for each candidate (transpose it if need be)"
            )
        self._n_rows, self.missing = n_rows, missing
        self.code = _read_code(code, self._matrix.dtype if self._frame is None else np.dtype(float))
        self.keys: Levels = tuple(range(shape[1])) if self._frame is None else self._frame.names

    def blocks(self, threads: int) -> Iterator[tuple[int, Array]]:
        """Yield each block, after the position of its first column."""
        step = max(_LEAST_BLOCK, _BLOCK_ENTRIES // self._n_rows)
        if self._frame is None and self._masked is None and isinstance(self._matrix, np.ndarray):
            corner = self._matrix[:2, :2]
            if np.may_share_memory(to_core_dtype(corner), corner):
                step = _BYTES_IN_PLACE // (self._n_rows * corner.itemsize)
                step = max(step, threads * _COLUMNS_IN_PLACE)
        for first in range(0, len(self.keys), step):
            yield first, self._block(first, min(first + step, len(self.keys)))
            if self._map is not None:
                self._map.madvise(mmap.MADV_DONTNEED)

    def seem_sparse(self) -> bool:
        """Guess, from a few rows of a few columns, whether some mostly hold a single value."""
        count, row_step = len(self.keys), max(self._n_rows // _SAMPLED, 1)
        for j in range(0, count, max(count // _SAMPLED, 1)):
            entries = np.sort(self._block(j, j + 1)[::row_step, 0])
            if np.mean(entries == entries[len(entries) // 2]) > 1 / 2:
                return True
        return False

    def decoded(self, column: Array) -> Array:
        """Return a block's column with NaN for the code."""
        return column if self.code is None else np.where(column == self.code, np.nan, column)

    def _block(self, first: int, stop: int) -> Array:
        if self._frame is not None:
            block = np.empty((self._n_rows, stop - first), order="F")
            for j in range(first, stop):
                block[:, j - first] = self._frame.vector(j).numbers(self._frame.where(j))
            return block
        part = self._matrix[:, first:stop]
        if is_sparse(part):
            part = part.toarray(order="F")
        elif self._masked is not None:
            part = np.where(self._masked.reshape(self._n_rows, -1)[:, first:stop], np.nan, part)
        return to_core_dtype(part)


def _shared_map(value: Any) -> mmap.mmap | None:
    """Return the map behind a matrix, if its pages can be let go as its columns are done with.

    They would count as the process's memory. A private map's changes would be lost with them, and
    where columns are interleaved the next block would only bring them back.
    """
    if not (isinstance(value, np.memmap) and hasattr(mmap, "MADV_DONTNEED")):
        return None
    if value.mode == "c" or value.ndim != 2 or abs(value.strides[0]) > abs(value.strides[1]):
        return None
    while isinstance(value, np.ndarray):
        value = value.base
    return value if isinstance(value, mmap.mmap) else None


def _read_code(code: Any, dtype: np.dtype[Any]) -> int | None:
    if code is None:
        return None
    if isinstance(code, bool) or not isinstance(code, int | np.integer):
        raise InputError(
            f"missing_code is {code!r:.60}; pass the integer that marks a missing entry, such as "
            "-127. NaN always does"
        )
    if dtype.kind == "f":
        lowest, highest = (sign * 2 ** min(np.finfo(dtype).nmant + 1, 53) for sign in (-1, 1))
    else:
        lowest, highest = (
            (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        )
    if not lowest <= int(code) <= highest:
        raise InputError(
            f"missing_code is {code}, but candidates has type {dtype}, whose integers run from "
            f"{lowest} to {highest}; pass the code as it is stored"
        )
    return int(code)

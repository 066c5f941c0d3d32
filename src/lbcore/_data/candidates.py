"""The candidate columns of a screen, handed over in blocks that the core can read."""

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


class Candidates:
    """An array, a frame or a sparse matrix. `keys` are the columns' names, or their positions."""

    def __init__(self, value: Any, n_rows: int) -> None:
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
        self._n_rows = n_rows
        self.keys: Levels = tuple(range(shape[1])) if self._frame is None else self._frame.names

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Yield each block, after the position of its first column."""
        step = max(_LEAST_BLOCK, _BLOCK_ENTRIES // self._n_rows)
        if self._frame is None and self._masked is None and isinstance(self._matrix, np.ndarray):
            corner = self._matrix[:2, :2]
            if np.may_share_memory(to_core_dtype(corner), corner):
                step = len(self.keys)
        for first in range(0, len(self.keys), step):
            yield first, self._block(first, min(first + step, len(self.keys)))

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

"""The values that a transform learns from, each counted as often as its row's frequency says."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.batch_shapes import as_array
from lbcore._data.data import is_frequency, read_aligned
from lbcore._data.series import is_series
from lbcore._errors import InputError


class Values(NamedTuple):
    """Numbers, and how many copies of each there are; None for one."""

    x: Floats
    copies: Floats | None

    def size(self) -> int:
        """Return the number of copies of all the values."""
        return len(self.x) if self.copies is None else int(self.copies.sum())

    def total(self, terms: Floats) -> float:
        """Sum a term for each copy of each value."""
        return float((terms if self.copies is None else terms * self.copies).sum())

    def where(self, flags: Mask) -> "Values":
        """Return the values that are flagged."""
        if flags.all():
            return self
        return Values(self.x[flags], None if self.copies is None else self.copies[flags])

    def between(self, low: float, high: float) -> "Values":
        """Return the values from `low` to `high`."""
        return self.where((self.x >= low) & (self.x <= high))

    def at_ranks(self, ranks: Array) -> Floats:
        """Return the values at some ranks among all the copies, counted from 0."""
        if self.copies is None:
            return np.asarray(np.sort(self.x)[ranks])
        order = self.x.argsort()
        return np.asarray(self.x[order[self.copies[order].cumsum().searchsorted(ranks, "right")]])


def read_copies(frequencies: Any, n_rows: int) -> Floats:
    """A frequency that is missing or wrong counts as 1; its row is dropped or refused later."""
    shape = () if is_series(frequencies) else as_array(frequencies, "frequencies").shape
    if len(shape) > 1 and shape != (n_rows, 1):
        raise InputError(
            f"frequencies has shape {shape}, but the formula learns one set of knots or centres "
            "for all problems; write those in the formula, or pass one frequency for each row"
        )
    given = read_aligned(frequencies, "frequencies", n_rows).values
    return np.where(is_frequency(given), given, 1)

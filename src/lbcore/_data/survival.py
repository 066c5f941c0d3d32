"""Times at which to give a curve, and the rule for ties among times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbcore._core.objectives.survival.timeline import TIE_TOLERANCE
from lbcore._data.arrays import Floats, first_row
from lbcore._data.frames import is_scalar, read_vector
from lbcore._errors import InputError


def read_times(times: Any) -> Floats:
    """Read the times at which to give a curve: one number, or a sequence in any order."""
    if is_scalar(times) or isinstance(times, Mapping):
        if times is None or isinstance(times, str | Mapping):
            raise InputError(f"times is {times!r:.60}; pass a number or a sequence of numbers")
        times = [times]
    values = np.array(read_vector(times, "times", len(times)).numbers("times"), dtype=np.float64)
    if (position := first_row(np.isnan(values))) is not None:
        raise InputError(f"times has a missing value at position {position}; remove it")
    return values


def earliest_tied(times: Floats) -> Floats:
    """Return the least time that counts as equal to each."""
    return times * (1 - TIE_TOLERANCE * np.sign(times))


def latest_tied(times: Floats) -> Floats:
    """Return the greatest time that counts as equal to each."""
    return -earliest_tied(-times)


def ordered_pairs(first: Any, second: Floats) -> Any:
    """Return complex numbers, which NumPy sorts and searches by one part and then the other."""
    pairs = np.empty(len(second), np.complex128)
    pairs.real, pairs.imag = first, second
    return pairs

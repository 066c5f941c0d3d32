"""The times, events and strata of a Cox model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbcore._core.objectives.survival.timeline import MOST_ROWS, TIE_TOLERANCE
from lbcore._data.arrays import Floats, first_row
from lbcore._data.data import FitData
from lbcore._data.frames import read_vector
from lbcore._data.responses import read_events
from lbcore._data.vectors import Levels
from lbcore._errors import InputError


def read_survival(data: FitData) -> tuple[dict[str, Any], Levels | None]:
    """Return the objective's row arguments, apart from the weights, and the strata's labels."""
    if data.n_obs > MOST_ROWS:
        raise InputError(
            f"X has {data.n_obs:,} rows, but a Cox fit in memory takes at most {MOST_ROWS:,}; "
            "fit a sample of them"
        )
    codes, labels = data.labels("strata") if "strata" in data else (None, None)
    arguments = {
        "time": data.numbers("time"),
        "event": read_events(data),
        "entry": data.optional("entry"),
        "strata": codes,
        "offset": data.optional("offset"),
    }
    return arguments, labels


def read_times(times: Any) -> Floats:
    """Read the times at which to give a curve: one number, or a sequence in any order."""
    if np.ndim(times) == 0:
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

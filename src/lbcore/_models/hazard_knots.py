"""The event times at which a Cox fit keeps what its survival bands need."""

from typing import Any

import numpy as np

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival.hazard_errors import hazard_errors
from lbcore._data.arrays import Array, Floats, Mask

# A mean for every column at every time can be as large as X. Beyond this many numbers, knots are
# a step apart in the log cumulative hazard, along which the means change slowly.
_ALWAYS_ROOM = 1 << 17
_STEPS = (1 / 256, 1 / 64)
_MOST_ROOM = 1 << 21  # as each stratum needs knots of its own


def band_fields(objective: Cox, strata: Array, log_hazard: Floats) -> dict[str, Any]:
    """Follows the objective's `baseline`. Return nothing if the strata are too many for it."""
    if not (len(log_hazard) and np.isfinite(log_hazard).all()):
        return {}
    firsts = np.append(0, np.flatnonzero(strata[1:] != strata[:-1]) + 1)
    is_knot = _knots(log_hazard, firsts, objective.size)
    if is_knot is None:
        return {}
    shares = np.empty(len(log_hazard))
    np.subtract(log_hazard[:-1], log_hazard[1:], out=shares[1:])
    shares[firsts] = -np.inf
    np.negative(np.expm1(shares, out=shares), out=shares)
    variances, means = hazard_errors(objective, shares, is_knot)
    knots = tuple(np.flatnonzero(is_knot).tolist())
    return {"_knots": knots, "_knot_variances": variances, "_knot_means": means}


def _knots(log_hazard: Floats, firsts: Array, width: int) -> Mask | None:
    """Every time if there is room; or else the last in each step, and both ends of a stratum."""
    is_knot = np.ones(len(log_hazard), np.bool_)
    if len(log_hazard) * (width + 2) <= _ALWAYS_ROOM:
        return is_knot
    # The fit already has two numbers for each time, and a covariance.
    room = _MOST_ROOM + 2 * len(log_hazard) + width**2
    for step in _STEPS:
        bins = np.floor(log_hazard / step)
        np.not_equal(bins[:-1], bins[1:], out=is_knot[:-1])
        is_knot[firsts] = is_knot[firsts - 1] = True
        if np.count_nonzero(is_knot) * (width + 2) <= room:
            return is_knot
    return None

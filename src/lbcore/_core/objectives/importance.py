"""A deterministic subsample that favours the rows that matter most."""

import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.sampling import _GOLDEN_RATIO, spread_positions

_PROBE_ROWS = 1024
_ADJUSTMENTS = 4


def weighted_positions(
    importance: NDArray[np.float64], share: float
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """About `share` of the rows, each with a chance in step with its importance; and weights."""
    probe = importance[spread_positions(len(importance), _PROBE_ROWS, run=1)]
    certain = np.median(probe) / share
    for _ in range(_ADJUSTMENTS):
        certain = np.minimum(probe, certain).mean() / share
    draws = np.arange(len(importance)) * _GOLDEN_RATIO
    draws -= np.floor(draws)
    positions = np.flatnonzero(draws * certain < importance)
    return positions, certain / np.minimum(importance[positions], certain)

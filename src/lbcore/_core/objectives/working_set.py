"""The components of a mixture that get a row of the Hessian."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The Hessian of this many components costs little beside reading them.
_ALWAYS_WHOLE = 48
# A Hessian of order 4 sqrt(m) costs less than reading m columns.
_CANDIDATES_PER_ROOT = 3.5


class Expansion(NamedTuple):
    """The log-likelihood to second order. The support outside `members` moves as one lump."""

    params: NDArray[np.float64]
    value: float
    slopes: NDArray[np.float64]
    members: NDArray[np.intp]
    lump: NDArray[np.float64]  # each component's share of it
    lump_mass: float
    hessian: NDArray[np.float64]  # of the members, then of the lump if it has any mass


class WorkingSet:
    """Chooses members for the next point from what was seen at the last one."""

    def __init__(self, size: int) -> None:
        self.slopes = np.zeros(size)
        self._was_member = np.zeros(size, dtype=bool)
        self._n_candidates = int(_CANDIDATES_PER_ROOT * math.sqrt(size))

    def learn(self, expansion: Expansion) -> None:
        """Take note of a point that the solver has moved to."""
        self.slopes = expansion.slopes
        self._was_member[:] = False
        self._was_member[expansion.members] = True

    def members(self, params: NDArray[np.float64]) -> NDArray[np.intp]:
        """The support, less a lump if it is large and untried, and the steepest of the rest."""
        if len(params) <= _ALWAYS_WHOLE:
            return np.arange(len(params))
        chosen = params > 0
        if np.count_nonzero(chosen & ~self._was_member) > self._n_candidates:
            chosen &= self._was_member
        others = np.flatnonzero(~chosen)
        others = others[np.argsort(-self.slopes[others], kind="stable")]
        n_rising = int(np.count_nonzero(self.slopes[others] >= 0))
        # A support that keeps growing may double at each step.
        wanted = max(self._n_candidates, min(len(params) - len(others), n_rising))
        # On a fine grid the steepest are all alike, so draw evenly from all that rise.
        ranks = np.arange(min(wanted, len(others))) * max(n_rising, wanted) // wanted
        chosen[others[ranks]] = True
        return np.flatnonzero(chosen)

"""Components of a mixture whose densities are the same in every row."""

from collections import defaultdict

import numpy as np

from lbcore._core.objectives.working_set import Expansion
from lbcore._data.data import FitData
from lbcore._data.densities import blocks

# Equal columns have equal slopes, but for this much rounding for each unit of row weight.
_SLOPE_ROUNDING = 1e-11


def equal_components(data: FitData, point: Expansion, total_weight: float) -> list[list[int]]:
    """Return the sets of equal columns that have any weight, each in the table's order."""
    order = np.argsort(point.slopes, kind="stable")
    is_new = np.diff(point.slopes[order], prepend=-np.inf) > _SLOPE_ROUNDING * total_weight
    kinds = is_new.cumsum()
    suspects = np.sort(order[np.bincount(kinds, point.params[order])[kinds] > 0])
    sets = [suspects.tolist()]
    for _, block in blocks(data.table, data.rows):
        alike = defaultdict(list)
        for number, columns in enumerate(sets):
            for j in columns:
                alike[number, (block[:, j] + 0.0).tobytes()].append(j)  # -0 becomes 0
        sets = [same for same in alike.values() if len(same) > 1 and point.params[same].any()]
        if not sets:
            break
    return sets

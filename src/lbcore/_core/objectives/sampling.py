"""Deterministic, spread-out subsamples of tall data."""

import numpy as np
from numpy.typing import NDArray

# Adjacent rows share cache lines when the table is stored by columns.
ADJACENT_ROWS = 8
_GOLDEN_RATIO = 0.6180339887498949


def spread_positions(n_rows: int, wanted: int, run: int = ADJACENT_ROWS) -> NDArray[np.intp]:
    """A run of rows from each of many equal stretches, jittered so that no period is followed."""
    n_runs = max(wanted // run, 1)
    edges = np.arange(n_runs + 1) * (n_rows // run) // n_runs
    jitter = np.arange(n_runs) * _GOLDEN_RATIO % 1
    starts = (edges[:-1] + (jitter * np.diff(edges)).astype(np.intp)) * run
    positions: NDArray[np.intp] = (starts[:, None] + np.arange(run)).ravel()
    return positions


def enriched_positions(
    is_rare: NDArray[np.bool_], wanted: int
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """A subsample rich in rare rows, which hold most of the information, and its weights."""
    rare = np.flatnonzero(is_rare)
    chosen_rare = rare[spread_positions(len(rare), min(len(rare), wanted // 3), run=1)]
    common = spread_positions(len(is_rare), wanted)
    common = common[~is_rare[common]]
    positions = np.sort(np.concatenate([common, chosen_rare]), kind="stable")
    rare_weight = len(rare) / len(chosen_rare)
    common_weight = (len(is_rare) - len(rare)) / max(len(common), 1)
    return positions, np.where(is_rare[positions], rare_weight, common_weight)

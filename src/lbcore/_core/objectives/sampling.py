"""Deterministic, spread-out subsamples of tall data."""

import numpy as np
from numpy.typing import NDArray

# Adjacent rows share cache lines when the table is stored by columns.
_RUN = 8
_GOLDEN_RATIO = 0.6180339887498949
# With fewer rows in a subsample, a level's information is out by a tenth or more.
FEW_ROWS = 200
_FEW_OF_A_CLASS = 8
_PROBE_ROWS = 1024
_ADJUSTMENTS = 4


def spread_positions(n_rows: int, wanted: int, run: int = _RUN) -> NDArray[np.intp]:
    """A run of rows from each of many equal stretches, jittered so that no period is followed."""
    n_runs = max(wanted // run, 1)
    edges = np.arange(n_runs + 1) * (n_rows // run) // n_runs
    jitter = np.arange(n_runs) * _GOLDEN_RATIO % 1
    starts = (edges[:-1] + (jitter * np.diff(edges)).astype(np.intp)) * run
    positions: NDArray[np.intp] = (starts[:, None] + np.arange(run)).ravel()
    return positions


def even_sample(
    n_rows: int, wanted: int, run: int = _RUN
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Spread-out rows, and their equal weights."""
    positions = spread_positions(n_rows, wanted, run)
    return positions, np.full(len(positions), n_rows / len(positions))


def enriched_sample(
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


def rare_columns(counts: NDArray[np.float64], n_sampled: int, n_rows: int) -> NDArray[np.bool_]:
    """The levels whose rows are all worth adding to a subsample that has these counts of them."""
    order = np.argsort(counts, kind="stable")
    added = np.cumsum(counts[order] + 1) * n_rows / n_sampled
    n_chosen = np.count_nonzero((counts[order] < FEW_ROWS) & (added < n_sampled / 2))
    is_chosen = np.zeros(len(counts), bool)
    # Nothing is gained if nearly as rare a level is left.
    if n_chosen == len(counts) or 4 * counts[order[0]] < counts[order[n_chosen]]:
        is_chosen[order[:n_chosen]] = True
    return is_chosen


def with_every_row(
    is_wanted: NDArray[np.bool_], positions: NDArray[np.intp], inflation: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """A subsample and its weights, with each wanted row standing for itself."""
    is_chosen = is_wanted.copy()
    is_chosen[positions] = True
    chosen = np.flatnonzero(is_chosen)
    weights = np.ones(len(chosen))
    weights[~is_wanted[chosen]] = inflation[~is_wanted[positions]]
    return chosen, weights


def with_every_class(
    labels: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    totals: NDArray[np.float64],
    positions: NDArray[np.intp],
    inflation: NDArray[np.float64],
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """A subsample with all the rows of its scarce classes, weighted to give the classes' totals."""
    classes = labels[positions].astype(np.intp)
    if (is_scarce := np.bincount(classes, minlength=len(totals)) < _FEW_OF_A_CLASS).any():
        is_wanted = is_scarce[labels.astype(np.intp)]
        positions, inflation = with_every_row(is_wanted, positions, inflation)
        classes = labels[positions].astype(np.intp)
    sampled = np.bincount(classes, inflation if weights is None else inflation * weights[positions])
    return positions, inflation * totals[classes] / sampled[classes]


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

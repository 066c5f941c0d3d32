"""Observed against expected outcomes, in groups of rows with like predictions."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats, first_row
from lbcore._data.data import read_aligned
from lbcore._data.frames import check_indexes, check_order
from lbcore._data.labels import find_level
from lbcore._data.options import check_count
from lbcore._data.table import DROP_REMEDY, nonfinite_error
from lbcore._data.vectors import Levels, Vector
from lbcore._errors import InputError, listing
from lbcore._links import LINKS
from lbcore._results.averages import Averager, dropping_as_remedy
from lbcore._results.inference import normal_quantile

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit


class Groups(NamedTuple):
    """The means of each group, and limits for the observed one that take rows as independent."""

    expected: Floats
    observed: Floats
    limits: Floats  # lower and upper


def calibration(
    fit: "LinearFit", averager: Averager, X: Any, rows: dict[str, Any], bins: int, level: float
) -> list[Groups]:
    """Return the groups of each output. `rows` has `y`, `trials` and the survey `weights`."""
    bins, z, source = check_count("bins", bins, least=1), normal_quantile(level), averager.source
    if rows["y"] is None:
        raise InputError("y is needed, to compare with the predictions; pass it after X")
    check_indexes({"X": X, "y": rows["y"]})
    classes, kernels = getattr(fit, "classes", None), LINKS[fit._link].kernels
    if (classes is None or fit._threshold_names) and rows["trials"] is not None:
        raise InputError(f"{fit._title()} has no trials; leave trials= out")
    n_outputs = len(fit._predicted_classes()) or 1
    with dropping_as_remedy():
        blocks = list(source.map(lambda scored: fit._means(scored.linear), n_outputs))
        trials = source.numbers(rows["trials"], "trials")
    expected = np.hstack([np.empty((n_outputs, 0)), *blocks])
    if source.exposure is not None:
        expected *= source.exposure
    totals, sizes = _outcomes(
        read_aligned(rows["y"], "y", source.n_rows, kernels.is_joint),
        classes,
        trials,
        len(expected),
    )
    if not averager.drops and (row := first_row(~np.isfinite(totals.T))) is not None:
        raise nonfinite_error("y", f"row {row}", totals[:, row].sum(), DROP_REMEDY)
    if classes and (row := first_row(((totals < 0) | (totals > sizes)).T)) is not None:
        raise InputError(f"y is out of range in row {row}; pass classes, or counts with trials=")
    weights = averager.weights * sizes
    is_used = np.isfinite(expected + totals).all(axis=0) & (weights > 0)
    if not is_used.any():
        raise InputError("X has no complete rows with any weight; pass some")
    # A weight adds no observations, as a frequency or a trial does.
    survey = source.numbers(rows["weights"], "weights")
    squares = (weights if survey is None else weights * survey)[is_used]
    return [
        _groups(
            e[is_used],
            t[is_used] / sizes[is_used],
            weights[is_used],
            squares,
            bins,
            z,
            bool(classes),
        )
        for e, t in zip(expected, totals, strict=True)
    ]


def _outcomes(
    y: Vector, classes: Levels | None, trials: Floats | None, n_outputs: int
) -> tuple[Floats, Floats]:
    """Each row's totals, as outputs by rows, and the number of trials that they are out of."""
    sizes = np.ones(len(y.values)) if trials is None else trials
    if y.values.ndim == 2:
        if y.values.shape[1] != n_outputs:
            raise InputError(f"y has {y.values.shape[1]} columns; pass one for each class")
        check_order("y", y.columns or (), classes or ())
        return y.values.T, y.values.sum(axis=1)
    is_shares = n_outputs == 1 and classes == (0, 1) and y.holds_numbers()
    if classes is None or trials is not None or is_shares:
        return y.numbers("y").astype(np.float64)[None], sizes
    codes, labels = y.labels()
    places = np.array([*(find_level(label, classes) for label in labels), np.nan])[codes]
    if (row := first_row(places < 0)) is not None:
        raise InputError(
            f"y is {labels[codes[row]]!r} in row {row}, which is no class of the fit's; "
            f"use {listing(classes)}"
        )
    is_class = places == np.arange(len(classes))[-n_outputs:, None]
    return np.where(np.isnan(places), np.nan, is_class), sizes


def _groups(
    expected: Floats,
    observed: Floats,
    weights: Floats,
    squares: Floats,
    bins: int,
    z: float,
    is_share: bool,
) -> Groups:
    """Groups have about equal weight, and equal predictions stay together."""
    _, ranks = np.unique(expected, return_inverse=True)
    tied = np.bincount(ranks, weights)
    middles = (tied.cumsum() - tied / 2) / tied.sum()
    group = np.unique(np.floor(middles * bins), return_inverse=True)[1][ranks]
    total = np.bincount(group, weights)
    x, y = (np.bincount(group, weights * values) / total for values in (expected, observed))
    signs = np.array([[-1], [1]])
    if not is_share:
        se = np.sqrt(np.bincount(group, squares * (observed - y[group]) ** 2)) / total
        return Groups(x, y, y + signs * z * se)
    ratio = z**2 * np.bincount(group, squares) / total**2  # Wilson's, at Kish's sample size
    spread = np.sqrt(ratio * np.maximum(y * (1 - y), 0) + ratio**2 / 4)
    return Groups(x, y, (y + ratio / 2 + signs * spread) / (1 + ratio))

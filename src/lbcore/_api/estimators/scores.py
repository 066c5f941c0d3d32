"""The share of a family's deviance that predictions explain."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import rel_entr
from sklearn.metrics import d2_tweedie_score, r2_score
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from lbcore._data.arrays import Floats, first_row
from lbcore._data.vectors import Levels
from lbcore._errors import InputError, listing

_POWERS = {
    "poisson": 1,
    "quasipoisson": 1,
    "negative_binomial": 1,
    "gamma": 2,
    "inverse_gaussian": 3,
}


def deviance_explained(fit: Any, y: Any, mean: Floats, weights: Any) -> float:
    """Return 1 less the deviance of `mean` over that of the average `y`."""
    if fit.classes is not None:
        return _explained(_binomial, _proportions(fit.classes, y), mean, weights)
    if fit.theta is not None and np.isfinite(fit.theta):
        return _explained(partial(_negative_binomial, fit.theta), y, mean, weights)
    if fit.family == "gaussian":
        return float(r2_score(y, mean, sample_weight=weights))
    power = fit.power or _POWERS[fit.family]
    return float(d2_tweedie_score(y, mean, sample_weight=weights, power=power))


def _explained(
    deviances: Callable[[Floats, Any], Floats], y: Any, mean: Floats, weights: Any
) -> float:
    check_consistent_length(y, mean, weights)
    y = column_or_1d(check_array(y, ensure_2d=False, dtype=np.float64, input_name="y"))
    with np.errstate(invalid="ignore"):
        outside = ~np.isfinite(deviances(y, y) + deviances(mean, mean))
    if (row := first_row(outside)) is not None:
        raise InputError(
            f"y is {y[row]} and its prediction {mean[row]} in row {row}, but both must be in the "
            "family's range to be scored"
        )
    own, null = deviances(y, mean), deviances(y, np.average(y, weights=weights))
    return float(1 - np.average(own, weights=weights) / np.average(null, weights=weights))


def _binomial(y: Floats, mean: Any) -> Floats:
    halves: Floats = rel_entr(y, mean) + rel_entr(1 - y, 1 - mean)
    return halves


def _negative_binomial(theta: float, y: Floats, mean: Any) -> Floats:
    halves: Floats = rel_entr(y, mean) - rel_entr(y + theta, mean + theta)
    return halves


def _proportions(classes: Levels, y: Any) -> Any:
    """Turn labels that are not numbers into 0 and 1."""
    if all(isinstance(label, int | float) for label in classes):
        return y
    labels = column_or_1d(y)
    if (row := first_row((labels != classes[0]) & (labels != classes[1]))) is not None:
        raise InputError(f"y is {labels[row]} in row {row}, but the classes are {listing(classes)}")
    return labels == classes[1]

"""The normal, t and chi-squared distributions, as far as the tests and intervals need them."""

import math
from typing import Any

import numpy as np

from lbcore._core.scoring.distributions import f_tail
from lbcore._data.arrays import Floats
from lbcore._errors import InputError


def two_sided_p(z: Floats, freedom: Any = None) -> Floats:
    """Return P(|Z| > |z|), where Z is Student's if it has degrees of `freedom`, or else normal."""
    if freedom is not None:
        with np.errstate(over="ignore"):
            return f_tail(np.square(z), 1, freedom)
    # Unlike 1 - cdf, erfc keeps its relative accuracy in the tail.
    scaled = (np.abs(z) / math.sqrt(2)).ravel().tolist()
    return np.fromiter(map(math.erfc, scaled), np.float64, z.size).reshape(z.shape)


def normal_quantile(level: float) -> float:
    """Return the z for which P(|Z| < z) is `level`."""
    from statistics import NormalDist  # slow to import

    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise InputError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}")
    return -NormalDist().inv_cdf((1 - float(level)) / 2)


def two_sided_quantile(level: float, freedom: int | None) -> float:
    """As `normal_quantile`, or Student's if there are degrees of `freedom`."""
    low = normal_quantile(level)
    if freedom is None or freedom < 1:
        return low if freedom is None else math.nan
    high = math.tan(math.pi * level / 2)  # with one degree of freedom
    while low < (middle := math.sqrt(low * high)) < high:
        is_short = two_sided_p(np.array(middle), freedom) > 1 - level
        low, high = (middle, high) if is_short else (low, middle)
    return high


def chi_squared_tail(statistic: float, df: int) -> float:
    """For whole degrees of freedom the tail is a finite sum of positive terms."""
    half = statistic / 2
    if not half > 0:
        return 1.0 if half == 0 else math.nan
    powers = (df / 2 - k for k in range(1, df // 2 + 1))
    tail = sum(math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers)
    return min(tail + df % 2 * math.erfc(math.sqrt(half)), 1.0)

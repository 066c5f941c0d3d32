"""The normal distribution, as far as Wald inference needs it."""

import math

import numpy as np

from lbcore._errors import InputError
from lbcore._inputs.arrays import Floats


def two_sided_p(z: Floats) -> Floats:
    """Return P(|Z| > |z|). Unlike 1 - cdf, erfc keeps its relative accuracy in the tail."""
    scaled = (np.abs(z) / math.sqrt(2)).ravel().tolist()
    return np.fromiter(map(math.erfc, scaled), np.float64, z.size).reshape(z.shape)


def normal_quantile(level: float) -> float:
    """Return the z for which P(|Z| < z) is `level`."""
    from statistics import NormalDist  # slow to import

    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise InputError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}")
    return -NormalDist().inv_cdf((1 - float(level)) / 2)

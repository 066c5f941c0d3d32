"""The probabilities of ordered classes in ONNX's operators, accurate in the tails."""

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._links import LINKS, Apply, Link

_OUTERMOST = 1e150  # a threshold that stands for infinity, and can still be squared
_LAST_AXIS = np.array([1], np.int64)


def class_shares(apply: Apply, link: Link, thresholds: Floats, linear: str) -> str:
    """Return rows by classes, by the identities of the compiled kernel."""
    ends = np.concatenate(([-_OUTERMOST], thresholds, [_OUTERMOST]))
    column, cdf = apply("Unsqueeze", linear, _LAST_AXIS), link.formula
    upper, lower = apply("Sub", ends[1:], column), apply("Sub", ends[:-1], column)
    masses = -np.expm1(-np.diff(ends))
    if link is LINKS["logit"]:
        return apply(
            "Mul", apply("Mul", cdf(apply, upper), masses), cdf(apply, apply("Neg", lower))
        )
    if link is LINKS["cloglog"]:
        survival = apply("Exp", apply("Neg", apply("Exp", lower)))
        return apply("Mul", survival, cdf(apply, apply("Add", upper, np.log(masses))))
    # A symmetric distribution's class is mirrored into the lower tail.
    is_high = apply("Less", apply("Neg", lower), upper)
    near = apply("Where", is_high, apply("Neg", lower), upper)
    far = apply("Where", is_high, apply("Neg", upper), lower)
    return apply("Sub", cdf(apply, near), cdf(apply, far))

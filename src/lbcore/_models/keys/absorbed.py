"""Absorbed factors in a model file."""

from typing import Any

import numpy as np

from lbcore._data.absorbed import AbsorbedFactor
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import COUNT, TEXT, Key, list_of, numbers, record_of, require
from lbcore._results.absorbed import Absorbed

_FACTOR = {
    "columns": Key("columns", list_of(TEXT)),
    "levels": Key("levels", labels(1)),
    "effects": Key("effects", numbers(lambda seen: (len(seen["levels"]),))),
}
_KEYS = {
    "factors": Key("factors", list_of(record_of(AbsorbedFactor, _FACTOR))),
    "rank": Key("rank", COUNT),
    "n_left_out": Key("n_left_out", COUNT),
}
ABSORBED = record_of(Absorbed, _KEYS)


def check_absorbed(fit: Any) -> None:
    """The rules for a fit that has absorbed factors."""
    absorbed, factors = fit._absorbed, fit._absorbed.factors
    is_glm = fit.params.ndim == 1 and hasattr(type(fit), "effects")
    require(is_glm and not fit._has_intercept, "cannot have absorbed factors")
    names = {factor.name for factor in factors}
    require(len(names) == len(factors) > 0, "has no absorbed factor, or two alike")
    sizes = [len(factor.levels) for factor in factors]
    require(max(sizes) <= absorbed.rank <= sum(sizes), "has an absorbed rank that cannot be")
    require(absorbed.n_left_out <= fit.n_dropped, "has more rows left out than dropped")
    for columns, levels, effects in factors:
        width = len(columns)
        require(len(set(columns)) == width > 0, "has an absorbed factor with no or equal columns")
        are_tuples = width == 1 or all(type(k) is tuple and len(k) == width for k in levels)
        require(are_tuples, "has an absorbed level that lacks a label for each column")
        is_finite = np.isfinite(effects).all() or not fit.converged
        require(is_finite, "has converged, but its effects are not finite")

"""A fit as the terms of its prediction, for code that scores without the core's designs."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.schema import Schema
from lbcore._links import LINKS, Link

# Columns either multiply slopes, or each adds its logarithm to an output of its own.
Columns: TypeAlias = Literal["predictors", "densities", "log densities"]


class Terms(NamedTuple):
    """Every array has a row for each output: one, or one per class or component."""

    link: Link
    intercept: Floats  # of a mixture, the logarithms of the weights
    slopes: Floats  # a column for each numeric column, or all of a formula's; a mixture has none
    effects: dict[int, Floats]  # by a factor's position, a column for each level
    has_offset: bool = False
    has_exposure: bool = False
    columns: Columns = "predictors"
    thresholds: Floats | None = None  # which cut the one linear predictor into ordered classes


def linear_terms(
    link: str, schema: Schema, intercept: float | Floats, coef: Floats, has_offset: bool
) -> Terms:
    """Sort a regression's coefficients into slopes and the effects of levels."""
    coef = np.atleast_2d(coef)
    if schema.formula is not None:
        return Terms(LINKS[link], np.atleast_1d(intercept), coef, {}, has_offset)
    numeric, effects, start = [], {}, 0
    for j, (levels, coded) in enumerate(zip(schema.levels, schema.coded_levels, strict=True)):
        if levels is None or coded is None:
            numeric.append(start)
            start += 1
        else:
            reference = np.zeros((len(coef), len(levels) - len(coded)))
            effects[j] = np.hstack([reference, coef[:, start : start + len(coded)]])
            start += len(coded)
    return Terms(LINKS[link], np.atleast_1d(intercept), coef[:, numeric], effects, has_offset)

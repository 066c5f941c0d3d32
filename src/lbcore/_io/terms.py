"""A fit as the terms of its prediction, for code that scores without the core's designs."""

from typing import NamedTuple

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._io.kinds import kind_of
from lbcore._results.fit import Fit

_LINKS = {
    "logistic": "logistic",
    "probit": "probit",
    "multinomial": "softmax",
    "poisson": "exp",
    "cox": "exp",
    "mixture": "densities",
}


class Terms(NamedTuple):
    """Every array has a row for each output: one, or one per class or component."""

    link: str
    intercept: Floats  # of a mixture, the logarithms of the weights
    slopes: Floats  # a column for each numeric column; a mixture has none
    effects: dict[int, Floats]  # by a factor's position, a column for each level
    has_offset: bool
    has_exposure: bool


def terms_of(fit: Fit) -> Terms:
    """Take a fit's parameters apart."""
    link = _LINKS[str(kind_of(fit))]
    if link == "densities":
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(fit.params)
        link = "log_densities" if getattr(fit, "_is_log", False) else link
        return Terms(link, logs, np.empty((len(logs), 0)), {}, False, False)
    coef, schema = np.atleast_2d(fit.coef), fit._schema
    numeric, effects, start = [], {}, 0
    for j, (levels, coded) in enumerate(zip(schema.levels, schema.coded_levels, strict=True)):
        if levels is None or coded is None:
            numeric.append(start)
            start += 1
        else:
            reference = np.zeros((len(coef), len(levels) - len(coded)))
            effects[j] = np.hstack([reference, coef[:, start : start + len(coded)]])
            start += len(coded)
    has_exposure = getattr(fit, "_has_exposure", False)
    intercept = np.atleast_1d(fit.intercept)
    return Terms(link, intercept, coef[:, numeric], effects, fit._has_offset, has_exposure)

"""A path in a model file: its own few keys, and a whole document for each fit."""

from typing import Any

import numpy as np

from lbcore._io.nested import REGRESSION
from lbcore._models.keys.values import NUMBER, Key, list_of, numbers, require

_PER_PENALTY = numbers(lambda seen: seen["penalties"].shape)
PATH = {
    "penalties": Key("penalties", numbers(lambda _: (None,))),
    "l1_ratio": Key("l1_ratio", NUMBER),
    "cv_loss": Key("cv_loss", _PER_PENALTY, optional=True),
    "cv_se": Key("cv_se", _PER_PENALTY, optional=True),
    "fits": Key("_fits", list_of(REGRESSION)),
}


def check_path(path: Any) -> None:
    """The rules that join a path's keys."""
    penalties = path.penalties
    require(0 < len(path) == len(penalties), "needs one fit for each of its penalties")
    require(
        np.all((penalties > 0) & (penalties < np.inf)) and np.all(np.diff(penalties) < 0),
        "needs penalties that fall and stay above 0",
    )
    require(0 <= path.l1_ratio <= 1, "needs an l1_ratio from 0 to 1")
    require((path.cv_loss is None) == (path.cv_se is None), "has only one of cv_loss and cv_se")
    require(path.cv_loss is None or not np.isnan(path.cv_loss).any(), "has NaN in cv_loss")
    require(
        len({(type(fit), fit.names, fit.params.shape) for fit in path}) == 1,
        "has fits of different models",
    )

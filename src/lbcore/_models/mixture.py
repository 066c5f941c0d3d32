"""The weights of a mixture's known components."""

from typing import Any

import numpy as np

from lbcore._models.keys.fit import FALSE, FIT
from lbcore._models.keys.values import FLAG, NUMBER, Key, require
from lbcore._models.spec import ModelSpec
from lbcore._results.mixture import MixtureFit

_WEIGHT_SUM_ERROR = 1e-8


def _check_weights(fit: Any) -> None:
    require(not fit._schema.has_factors, "is a mixture, but has factors")
    if fit.status != "diverged":
        weights = fit.params
        require(
            np.all((weights >= 0) & (weights < 2)) and abs(weights.sum() - 1) < _WEIGHT_SUM_ERROR,
            "needs params that are 0 or more and sum to 1",
        )


class MixtureSpec(ModelSpec):
    name = "mixture"
    fit_type = MixtureFit
    methods = ("auto", "alb", "calb", "newton", "newton-plain")
    refusals = dict.fromkeys(
        ("many", "screen", "path", "dask", "estimator"), "it has no response; use fit_mixture"
    )
    keys = {"log": Key("_is_log", FLAG), "gain_bound": Key("gain_bound", NUMBER)} | {
        **FIT,
        "has_intercept": Key("_has_intercept", FALSE),
        "has_offset": Key("_has_offset", FALSE),
    }
    checks = (_check_weights,)

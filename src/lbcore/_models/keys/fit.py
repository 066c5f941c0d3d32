"""The keys that every fit has. docs/model-file.md describes them.

A key's name never changes, and a new one must be optional so that earlier files still load.
"""

from typing import Any

import numpy as np

from lbcore._models.keys.absorbed import ABSORBED, check_absorbed
from lbcore._models.keys.labels import TABLE
from lbcore._models.keys.values import (
    COUNT,
    FLAG,
    NUMBER,
    STATUSES,
    TEXT,
    Fields,
    Key,
    Shape,
    checked,
    choice,
    list_of,
    nullable,
    numbers,
    record_of,
    require,
)
from lbcore._results.fit import ROBUST_KINDS, Trace


def _params_shape(seen: Fields) -> Shape:
    """The shape of a fit's `params`. With a `reference` key, it has a row for each class;
    with a `link` but no `family`, a threshold for each class but one."""
    width = len(seen["_schema"].names) + seen["_has_intercept"]
    width += len(seen["classes"]) - 1 if "link" in seen and "family" not in seen else 0
    return (len(seen["classes"]), width) if "reference" in seen else (width,)


PER_COEFFICIENT = numbers(lambda seen: (len(seen["_schema"].names),))
FALSE = checked(bool, "false", lambda data: data is False)
_TRACE = {
    "objective": Key("objective", numbers(lambda _: (None,))),
    "params": Key("params", numbers(lambda seen: (len(seen["objective"]), *_params_shape(seen)))),
}
FIT = {
    "table": Key("_schema", TABLE),
    "has_intercept": Key("_has_intercept", FLAG),
    "has_offset": Key("_has_offset", FLAG),
    "params": Key("params", numbers(_params_shape)),
    "status": Key("status", choice(*STATUSES)),
    "method": Key("method", TEXT),
    "n_iter": Key("n_iter", COUNT),
    "n_obs": Key("n_obs", COUNT),
    "n_dropped": Key("n_dropped", COUNT),
    "loglik": Key("loglik", NUMBER),
    "null_loglik": Key("null_loglik", NUMBER),
    "aliased": Key("aliased", list_of(TEXT)),
    "infinite": Key("infinite", list_of(TEXT)),
    "absent_levels": Key("_absent", list_of(COUNT), optional=True),
    "absorbed": Key("_absorbed", ABSORBED, optional=True),
    "l2": Key("_l2", PER_COEFFICIENT, optional=True),
    "l1": Key("_l1", PER_COEFFICIENT, optional=True),
    "cov_kind": Key("_cov_kind", nullable(choice("model", "expected", *ROBUST_KINDS))),
    "cov": Key("cov", nullable(numbers(lambda seen: (seen["params"].size,) * 2))),
    "trace": Key("trace", record_of(Trace, _TRACE), optional=True),
}
MISFIT = {
    "has_exposure": Key("_has_exposure", FLAG),
    "deviance": Key("deviance", NUMBER),
    "pearson": Key("_pearson", NUMBER),
}
FIRTH = {
    "firth": Key("firth", FLAG, optional=True),
    "lr_p_values": Key("_ratio_p_values", numbers(_params_shape), optional=True),
}


def check_fit(fit: Any) -> None:
    """The rules for every fit."""
    names = fit.names
    is_blank = not (fit.n_iter or fit.converged)  # as a batch's template is
    require(
        names or fit._absorbed or is_blank or hasattr(fit, "baseline_hazard"), "has no parameters"
    )
    require(len(set(names)) == len(names), "has both an intercept and a column of that name")
    for key in ("aliased", "infinite"):
        listed = getattr(fit, key)
        require(len({*listed} & {*names}) == len(listed), f"has a wrong or repeated name in {key}")
    if fit._absorbed is not None:
        check_absorbed(fit)
    if fit._absent is not None:
        places = set(fit._absent) & set(range(len(fit._schema.all_levels)))
        require(sorted(places) == list(fit._absent), "has absent_levels unknown or out of order")
    require(fit.n_obs or fit.status == "invalid", "has no rows")
    require(fit.cov is None or fit._cov_kind, "has a cov, but no cov_kind")
    for penalty in (fit._l1, fit._l2):
        is_valid = penalty is None or (
            penalty.any() and np.all((penalty >= 0) & (penalty < np.inf))
        )
        require(is_valid, "has a penalty that is negative, not finite or zero throughout")
    if fit.converged:
        require(np.isfinite(fit.params).all(), "has converged, but its params are not finite")
        aliased = set(fit.aliased)
        dropped = fit.params[..., [name in aliased for name in names]]
        require(not dropped.any(), "has an aliased parameter that is not 0")

"""What the `maketables` package asks of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._results.frame import build_frame, estimate_columns
from lbcore._results.summary import _STANDARD_ERRORS

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_HEADINGS = {"estimate": "b", "z": "t", "p_value": "p", "lower": "ci95l", "upper": "ci95u"}
_ATTRIBUTES = {"N": "n_obs", "events": "n_events", "ll": "loglik", "llnull": "null_loglik"}
_OWN_NAMES = ("aic", "bic", "deviance", "null_deviance", "dispersion", "theta")


def coefficient_table(fit: "Fit") -> Any:
    """Return a pandas frame of the finite estimates, without a reference class's zeros."""
    frame = build_frame(estimate_columns(fit, 0.95), "pandas").rename(columns=_HEADINGS)
    names = list(fit.names)
    if fit._has_intercept and "Intercept" not in names:  # as other packages spell it
        names[0] = "Intercept"
    classes, reference = fit._class_rows()
    # In a name, maketables takes a colon for an interaction.
    frame.index = [f"{name} ({label})" for label in classes for name in names] or names
    is_free = np.repeat([label != reference for label in classes] or [True], len(names))
    kept = frame[is_free & (frame["status"] == "estimated")]
    return kept.reindex(columns=["b", "se", "t", "p", "ci95l", "ci95u"])


def statistic(fit: "Fit", key: str) -> Any:
    """Return a statistic by maketables' key; None if the fit has none."""
    if key == "se_type":
        return _STANDARD_ERRORS[fit._cov_kind]
    if key == "pseudo_r2":  # McFadden's, which needs a likelihood of probabilities
        is_defined = fit._t_freedom() is None and fit.null_loglik < 0
        return 1 - fit.loglik / fit.null_loglik if is_defined else None
    if key in ("df_model", "df_resid"):
        n_intercepts = fit._n_intercepts * max(len(fit._class_rows()[0]) - 1, 1)
        return fit._n_estimated() - n_intercepts if key == "df_model" else fit._t_freedom()
    name = key if key in _OWN_NAMES else _ATTRIBUTES.get(key)
    return None if name is None else getattr(fit, name, None)


def response_name(fit: "Fit") -> str:
    """A fit to plain columns does not know it."""
    from lbcore._data.formula.syntax import parse

    return "y" if fit.formula is None else parse(fit.formula)[0].name

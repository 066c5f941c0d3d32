"""Logistic and probit regression."""

from typing import Any

from lbcore._core.objectives.binomial import Binomial, Logistic, Probit
from lbcore._core.objectives.firth.logistic import FirthLogistic
from lbcore._data.data import FitData
from lbcore._data.progress import Progress
from lbcore._data.responses import read_binary
from lbcore._drivers.dask import fit_pooled, holds_dask
from lbcore._drivers.single import Model, fit_regression, shared_options
from lbcore._results.binary import LogisticFit, ProbitFit

PROBIT_METHODS = ("auto", "lb", "lb-scalar", "newton", "newton-plain")
LOGISTIC_METHODS = (*PROBIT_METHODS, "jj", "cubic")


def fit_logistic(
    X: Any,
    y: Any,
    *,
    trials: Any = None,
    positive: Any = None,
    firth: bool = False,
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    l2: Any = 0.0,
    l1: Any = 0.0,
    cov: str | None = "auto",
    cluster: Any = None,
    method: str = "auto",
    start: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> LogisticFit:
    """Fit a logistic regression of `y` on the columns of `X`.

    `y` holds two labels, of which the later in order is the positive one unless `positive` names
    the other; or, with `trials`, the number of successes. `method` is "auto", "lb", "lb-scalar",
    "jj", "cubic", "newton" or "newton-plain". `firth=True` reduces bias and keeps the estimates
    finite under separation (docs/firth.md). docs/options.md describes the other options.
    """
    given = locals()
    if holds_dask(given):
        return fit_pooled(LogisticFit, given)
    data = FitData(
        X, missing=missing, y=y, trials=trials, weights=weights, offset=offset, cluster=cluster
    )
    options = shared_options(data, LOGISTIC_METHODS, given)
    model = binomial_model(Logistic, data, positive, firth=options.firth)
    return fit_regression(LogisticFit, model, data, options)


def fit_probit(
    X: Any,
    y: Any,
    *,
    trials: Any = None,
    positive: Any = None,
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    l2: Any = 0.0,
    l1: Any = 0.0,
    cov: str | None = "auto",
    cluster: Any = None,
    method: str = "auto",
    start: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> ProbitFit:
    """Fit a probit regression of `y` on the columns of `X`, which are as for `fit_logistic`.

    `cov="expected"` gives the errors that R's glm reports. `method` is "auto", "lb", "lb-scalar",
    "newton" or "newton-plain".
    """
    given = locals()
    if holds_dask(given):
        return fit_pooled(ProbitFit, given)
    data = FitData(
        X, missing=missing, y=y, trials=trials, weights=weights, offset=offset, cluster=cluster
    )
    options = shared_options(data, PROBIT_METHODS, given)
    return fit_regression(ProbitFit, binomial_model(Probit, data, positive), data, options)


def binomial_model(
    objective: type[Binomial], data: FitData, positive: Any, *, firth: bool = False
) -> Model:
    """Read the response of either model. `firth` is for the logistic one."""
    successes, classes = read_binary(data, positive)
    arguments = {
        "y": successes,
        "trials": data.optional("trials"),
        "offset": data.optional("offset"),
    }
    if firth:
        return Model(FirthLogistic, arguments, {"classes": classes, "firth": True})
    return Model(objective, arguments, {"classes": classes})

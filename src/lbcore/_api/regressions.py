"""One regression, on data in memory or on Dask collections."""

from typing import Any, cast

from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import Progress
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.single import fit_regression
from lbcore._models.problem import new_call
from lbcore._models.registry import REGRESSIONS
from lbcore._results.binary import LogisticFit, ProbitFit
from lbcore._results.cox import CoxFit
from lbcore._results.multinomial import MultinomialFit
from lbcore._results.poisson import PoissonFit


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
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "trials": trials, "weights": weights, "offset": offset, "cluster": cluster}
    return cast(
        LogisticFit,
        _fit("logistic", X, rows, settings, ModelSettings(positive=positive, firth=firth)),
    )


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
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "trials": trials, "weights": weights, "offset": offset, "cluster": cluster}
    return cast(ProbitFit, _fit("probit", X, rows, settings, ModelSettings(positive=positive)))


def fit_multinomial(
    X: Any,
    y: Any,
    *,
    reference: Any = None,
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
) -> MultinomialFit:
    """Fit a multinomial logistic regression of `y` on the columns of `X`.

    `y` holds a label for each row, or a column of counts for each class. `reference` names the
    class whose coefficients are zero (default: the first); with a penalty all classes are treated
    alike. `offset` has a column for each class. `method` is "auto", "lb", "lb-scalar", "newton" or
    "newton-plain". docs/options.md describes the other options.
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "weights": weights, "offset": offset, "cluster": cluster}
    return cast(
        MultinomialFit, _fit("multinomial", X, rows, settings, ModelSettings(reference=reference))
    )


def fit_poisson(
    X: Any,
    y: Any,
    *,
    exposure: Any = None,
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
) -> PoissonFit:
    """Fit a log-linear regression of the counts `y`, which need not be whole, on `X`.

    The expected count is `exposure` times exp(`offset` + the linear predictor). `method` is
    "auto", "alb", "calb", "newton" or "newton-plain". docs/options.md describes the other options.
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "exposure": exposure, "weights": weights, "offset": offset, "cluster": cluster}
    return cast(PoissonFit, _fit("poisson", X, rows, settings, ModelSettings()))


def fit_cox(
    X: Any,
    time: Any,
    event: Any,
    *,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    firth: bool = False,
    weights: Any = None,
    offset: Any = None,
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
) -> CoxFit:
    """Fit a Cox regression. A row is at risk after `entry` and up to `time`, when it has an event
    if `event` is true and is otherwise censored.

    Each label in `strata` has its own baseline hazard. `ties` is "efron" or "breslow". `method` is
    "auto", "lb", "lb-extended", "newton" or "newton-plain". `firth=True` keeps the estimates
    finite under monotone likelihood (docs/firth.md). docs/cox.md has the conventions, and
    docs/options.md the other options.
    """
    settings = Settings(
        False, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"time": time, "event": event, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "offset": offset, "cluster": cluster}
    return cast(CoxFit, _fit("cox", X, rows, settings, ModelSettings(ties=ties, firth=firth)))


def _fit(model: str, X: Any, rows: dict[str, Any], settings: Settings, own: ModelSettings) -> Any:
    call = new_call(REGRESSIONS[model], X, rows, settings, own)
    if holds_dask(X, *call.rows.values()):
        from lbcore._drivers.dask.fit import fit_partitions

        return fit_partitions(call)
    return fit_regression(call.read_problem(call.read_data()))

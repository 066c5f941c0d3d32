"""One regression, on data in memory or on Dask collections."""

from typing import Any, cast

from lbcore._api.by_name import check_own_options
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import Progress
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.single import fit_regression
from lbcore._models.problem import new_call
from lbcore._models.registry import GLM, REGRESSIONS
from lbcore._models.spec import RegressionSpec
from lbcore._results.binary import LogisticFit, ProbitFit
from lbcore._results.cox import CoxFit
from lbcore._results.glm import GLMFit, PoissonFit
from lbcore._results.multinomial import MultinomialFit


def fit_logistic(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    trials: Any = None,
    positive: Any = None,
    firth: bool = False,
    weights: Any = None,
    frequencies: Any = None,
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

    `X` may be a formula, such as "y ~ ns(age, df=4) + a * b". Its table comes next, or as `data`,
    and any row argument may then be a column's name (docs/formulas.md).
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "trials": trials}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        LogisticFit,
        _fit(
            REGRESSIONS["logistic"],
            X,
            data,
            rows,
            settings,
            ModelSettings(positive=positive, firth=firth),
        ),
    )


def fit_probit(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    trials: Any = None,
    positive: Any = None,
    weights: Any = None,
    frequencies: Any = None,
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

    `X` may be a formula, whose table comes next or as `data` (docs/formulas.md).
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "trials": trials}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        ProbitFit,
        _fit(REGRESSIONS["probit"], X, data, rows, settings, ModelSettings(positive=positive)),
    )


def fit_multinomial(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    reference: Any = None,
    weights: Any = None,
    frequencies: Any = None,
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

    `X` may be a formula, whose table comes next or as `data` (docs/formulas.md).
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        MultinomialFit,
        _fit(
            REGRESSIONS["multinomial"], X, data, rows, settings, ModelSettings(reference=reference)
        ),
    )


def fit_poisson(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    exposure: Any = None,
    weights: Any = None,
    frequencies: Any = None,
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

    `X` may be a formula, whose table comes next or as `data` (docs/formulas.md).
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y, "exposure": exposure}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(PoissonFit, _fit(REGRESSIONS["poisson"], X, data, rows, settings, ModelSettings()))


def fit_glm(
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    family: str = "gaussian",
    link: str | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Any = None,
    positive: Any = None,
    exposure: Any = None,
    weights: Any = None,
    frequencies: Any = None,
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
) -> GLMFit:
    """Fit a generalised linear model of `y` on the columns of `X`, with R's numbers.

    Parameters
    ----------
    X : array, sparse matrix, data frame, Dask collection or str
        The columns, without one for the intercept; or a formula (docs/formulas.md).
    y : array
        The response. For the binomial families it holds two labels, proportions or, with `trials`,
        numbers of successes. After a formula, this is its table.
    data : data frame, optional
        A formula's table, by keyword. Any row argument may then be a column's name.
    family : str
        "gaussian", "binomial", "quasibinomial", "poisson", "quasipoisson", "gamma",
        "inverse_gaussian", "tweedie" or "negative_binomial".
    link : str, optional
        "identity", "log", "logit", "probit", "cloglog", "cauchit", "inverse", "inverse_squared" or
        "sqrt". The default is "identity" for the Gaussian family, "logit" for the binomial ones,
        and "log" for the others.
    power : float, optional
        Tweedie's power of the mean in the variance, 1 or more. Below 2, `y` may have zeros.
    theta : float, optional
        Fixes the negative binomial's shape, in the variance ``mean + mean**2 / theta``. By default
        it is estimated by maximum likelihood.
    trials, positive : optional
        As for `fit_logistic`, in the binomial families.
    exposure : array, optional
        Multiplies the mean, under the log link.
    cov : {"auto", "expected", "model", "robust", "HC1", "HC2", "HC3", None}
        "auto" is the expected information, and "model" the observed one. The rest are sandwiches.
    frequencies : array, optional
        How many identical rows each row stands for.

    Other Parameters
    ----------------
    weights, offset, intercept, l2, l1, cluster, method, start, tol, max_iter, missing, trace
        As for every model (docs/options.md), like `threads` and `progress`.

    Returns
    -------
    GLMFit
        A fit that also has `family`, `link`, `deviance`, `null_deviance`, `dispersion`, `power`,
        `theta` and `theta_se`. docs/glm.md has the conventions.

    Examples
    --------
    >>> fit = fit_glm([[0], [0], [1], [1]], [1, 3, 5, 7], family="gamma")
    >>> fit.predict([[0], [1]]).round(3).tolist()
    [2.0, 6.0]
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"trials": trials, "exposure": exposure}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    own = ModelSettings(positive=positive, link=link, power=power, theta=theta)
    spec = GLM.with_settings(family, own)
    check_own_options(spec, rows, own)
    return cast(GLMFit, _fit(spec, X, data, {"y": y} | rows, settings, own))


def fit_cox(
    X: Any,
    time: Any = None,
    event: Any = None,
    *,
    data: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    firth: bool = False,
    weights: Any = None,
    frequencies: Any = None,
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

    `X` may be a formula, such as "Surv(time, event) ~ age + strata(site)", whose table comes next
    or as `data` (docs/formulas.md).
    """
    settings = Settings(
        False, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"time": time, "event": event, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        CoxFit,
        _fit(REGRESSIONS["cox"], X, data, rows, settings, ModelSettings(ties=ties, firth=firth)),
    )


def _fit(
    spec: RegressionSpec,
    X: Any,
    data: Any,
    rows: dict[str, Any],
    settings: Settings,
    own: ModelSettings,
) -> Any:
    call, _ = with_table(new_call(spec, X, rows, settings, own), data)
    if holds_dask(call.X, *call.rows.values()):
        from lbcore._drivers.dask.fit import fit_partitions

        return fit_partitions(call)
    return fit_regression(call.read_problem(call.read_data()))

"""One regression, on data in memory or on Dask collections."""

from __future__ import annotations

from typing import Any, cast

from numpy.typing import ArrayLike

from lbcore._api.by_name import check_own_options
from lbcore._api.parameters import fit_parameters
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import Progress
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.single import fit_regression
from lbcore._models.problem import new_call
from lbcore._models.registry import GLM, REGRESSIONS
from lbcore._models.spec import RegressionSpec
from lbcore._results.binary import LogisticFit, ProbitFit
from lbcore._results.conditional_logit import ConditionalLogitFit
from lbcore._results.cox import CoxFit
from lbcore._results.diagnosis import warn_about
from lbcore._results.glm import GLMFit, PoissonFit
from lbcore._results.multinomial import MultinomialFit
from lbcore._results.ordinal import OrdinalFit
from lbcore._types import (
    AdaptiveMethod,
    BoundMethod,
    Column,
    Columns,
    Covariance,
    CovarianceWithoutLeverage,
    CoxMethod,
    FamilyName,
    GLMMethod,
    LinkName,
    LogisticMethod,
    Missing,
    NamedColumns,
    OrdinalLink,
    OrdinalMethod,
    Table,
    Ties,
)


@fit_parameters
def fit_logistic(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    absorb: Columns | None = None,
    trials: Column | None = None,
    positive: object = None,
    firth: bool = False,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: LogisticMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> LogisticFit:
    """Fit a logistic regression: the log odds of the positive class are linear in the columns.

    Parameters
    ----------
    y : array_like
        Any two labels, such as 0 and 1, booleans or text; or, with `trials`, numbers of successes.
        After a formula, this is its table.

    Returns
    -------
    LogisticFit
        The estimates, their errors, and a ``status`` that says whether a maximum was reached.

    Raises
    ------
    InputError
        If an argument cannot be used. The message gives the cause and the remedy.

    Warns
    -----
    SeparationWarning
        If the likelihood has no finite maximum.
    AliasWarning
        If a column is left out because it depends on earlier ones.
    ConvergenceWarning
        If the fit stops short of the maximum.

    Examples
    --------
    Of 200 households offered each price cut, so many bought:

    >>> import lbcore
    >>> offers = {"cut": [5, 10, 15, 20, 30], "bought": [32, 51, 70, 103, 148]}
    >>> fit = lbcore.fit_logistic("bought ~ cut", offers, trials=[200] * 5)
    >>> fit.names, fit.params.round(3), fit.status
    (('intercept', 'cut'), array([-2.186,  0.109]), 'converged')
    >>> fit.predict({"cut": [25]}).round(2)
    array([0.63])
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows: dict[str, object] = {"y": y, "trials": trials, "absorb": absorb}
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


@fit_parameters
def fit_probit(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    absorb: Columns | None = None,
    trials: Column | None = None,
    positive: object = None,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: BoundMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> ProbitFit:
    """Fit a probit regression: the normal quantile of the probability is linear in the columns.

    The default errors are statsmodels'; ``cov="expected"`` gives those of R's ``glm``.

    Parameters
    ----------
    y : array_like
        Any two labels, such as 0 and 1, booleans or text; or, with `trials`, numbers of successes.
        After a formula, this is its table.

    Returns
    -------
    ProbitFit
        The estimates and their errors. Errors and warnings are as for `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_probit([1, 2, 3, 4], [2, 7, 13, 18], trials=[20] * 4)
    >>> fit.predict([2.5]).round(3)
    array([0.5])
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows: dict[str, object] = {"y": y, "trials": trials, "absorb": absorb}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        ProbitFit,
        _fit(REGRESSIONS["probit"], X, data, rows, settings, ModelSettings(positive=positive)),
    )


@fit_parameters
def fit_multinomial(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    reference: object = None,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: CovarianceWithoutLeverage | None = "auto",
    cluster: Columns | None = None,
    method: BoundMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> MultinomialFit:
    """Fit a multinomial logistic regression, for three or more classes that have no order.

    Each class's log odds against the reference class are linear in the columns.

    Parameters
    ----------
    y : array_like
        A label for each row, or a column of counts for each class. After a formula, this is its
        table.
    offset : array_like, optional
        Added to the linear predictors: a column for each class, in the order of ``classes``.

    Returns
    -------
    MultinomialFit
        Its ``params`` have a row for each class. Errors and warnings are as for `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> trips = {"rain": [0, 0, 0, 1, 1, 1], "mode": ["bike", "bus", "car"] * 2}
    >>> fit = lbcore.fit_multinomial("mode ~ rain", trips, frequencies=[5, 3, 2, 1, 4, 5])
    >>> fit.classes
    ('bike', 'bus', 'car')
    >>> fit.predict({"rain": [1]}).round(3)
    array([[0.1, 0.4, 0.5]])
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


@fit_parameters
def fit_ordinal(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    link: OrdinalLink = "logit",
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: CovarianceWithoutLeverage | None = "auto",
    cluster: Columns | None = None,
    method: OrdinalMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> OrdinalFit:
    """Fit a cumulative link model, for classes that have an order, as R's ``ordinal::clm`` does.

    The probability of class k or a lower one is ``F(thresholds[k] - x @ coef - offset)``, so a
    positive coefficient favours the higher classes.

    Parameters
    ----------
    y : array_like
        Each row's class: numbers, or a categorical column that is declared to be ordered. Classes
        with no rows are ignored. After a formula, this is its table.
    link : {"logit", "probit", "cloglog"}, default "logit"
        The inverse of F. The logit gives proportional odds, and the cloglog proportional hazards.
    method : {"auto", "newton"}, default "auto"
        The algorithm. "newton" halves Newton's step until it gains.

    Returns
    -------
    OrdinalFit
        Its ``params`` are the thresholds and then the slopes. Errors and warnings are as for
        `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> reviews = {"new": [0, 0, 0, 1, 1, 1], "stars": [1, 2, 3] * 2}
    >>> fit = lbcore.fit_ordinal("stars ~ new", reviews, frequencies=[10, 5, 5, 5, 5, 10])
    >>> fit.names
    ('1|2', '2|3', 'new')
    >>> fit.predict({"new": [1]}).round(3)
    array([[0.25, 0.25, 0.5 ]])
    """
    settings = Settings(
        True, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows = {"y": y}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(
        OrdinalFit, _fit(REGRESSIONS["ordinal"], X, data, rows, settings, ModelSettings(link=link))
    )


@fit_parameters
def fit_poisson(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    absorb: Columns | None = None,
    exposure: Column | None = None,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: AdaptiveMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> PoissonFit:
    """Fit a Poisson regression: the logarithm of the expected count is linear in the columns.

    Parameters
    ----------
    y : array_like
        Counts of 0 or more, which need not be whole. After a formula, this is its table.

    Returns
    -------
    PoissonFit
        The estimates and their errors. Errors and warnings are as for `fit_logistic`.

    See Also
    --------
    fit_glm : Has the quasi-Poisson and negative binomial families, for counts that vary more.

    Examples
    --------
    >>> import lbcore
    >>> policies = {"young": [0, 0, 1, 1], "claims": [1, 3, 4, 8], "years": [10, 30, 15, 25]}
    >>> fit = lbcore.fit_poisson("claims ~ young", policies, exposure="years")
    >>> fit.predict({"young": [0, 1]}, exposure=1).round(3)
    array([0.1, 0.3])
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows: dict[str, object] = {"y": y, "exposure": exposure, "absorb": absorb}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    return cast(PoissonFit, _fit(REGRESSIONS["poisson"], X, data, rows, settings, ModelSettings()))


@fit_parameters
def fit_glm(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    absorb: Columns | None = None,
    family: FamilyName = "gaussian",
    link: LinkName | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Column | None = None,
    positive: object = None,
    exposure: Column | None = None,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: GLMMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> GLMFit:
    """Fit a generalised linear model, with the numbers of R's ``glm``.

    The `link` of the response's mean is linear in the columns, and the `family` says how the
    variance depends on the mean.

    Parameters
    ----------
    y : array_like
        The response. For the binomial families it holds two labels, proportions or, with `trials`,
        numbers of successes. After a formula, this is its table.

    Returns
    -------
    GLMFit
        The estimates and their errors, with the deviance and the dispersion. Errors and warnings
        are as for `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_glm([0, 0, 1, 1], [1, 3, 5, 7], family="gamma")
    >>> fit.predict([0, 1]).round(3)
    array([2., 6.])
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows: dict[str, object] = {"trials": trials, "exposure": exposure, "absorb": absorb}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    own = ModelSettings(positive=positive, link=link, power=power, theta=theta)
    spec = GLM.with_settings(family, own)
    check_own_options(spec, rows, own)
    return cast(GLMFit, _fit(spec, X, data, {"y": y} | rows, settings, own))


@fit_parameters
def fit_cox(
    X: Table | str,
    time: Column | NamedColumns | None = None,
    event: Column | None = None,
    *,
    data: NamedColumns | None = None,
    entry: Column | None = None,
    strata: Columns | None = None,
    ties: Ties = "efron",
    firth: bool = False,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: CovarianceWithoutLeverage | None = "auto",
    cluster: Columns | None = None,
    method: CoxMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> CoxFit:
    """Fit Cox's proportional-hazards regression, with the numbers of R's ``coxph``.

    A row's hazard is a baseline, which may vary freely with time, times ``exp(x @ params)``. There
    is no intercept. A formula is written like ``"Surv(time, event) ~ age + strata(site)"``.

    Parameters
    ----------
    time : array_like
        When each row's follow-up ends. After a formula, this is its table.
    event : array_like
        True or 1 if it ends in an event; false or 0 if the row is censored.

    Returns
    -------
    CoxFit
        The log hazard ratios, their errors and the baseline hazard. Errors and warnings are as for
        `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> trial = {"months": [2, 3, 5, 8, 9, 12], "died": [1, 1, 1, 1, 1, 0]}
    >>> trial["treated"] = [0, 1, 0, 0, 1, 1]
    >>> fit = lbcore.fit_cox("Surv(months, died) ~ treated", trial)
    >>> fit.predict({"treated": [1]}).round(2)  # the hazard ratio
    array([0.25])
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


@fit_parameters
def fit_conditional_logit(
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    strata: Columns | None = None,
    positive: object = None,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: CovarianceWithoutLeverage | None = "auto",
    cluster: Columns | None = None,
    method: BoundMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> ConditionalLogitFit:
    """Fit a logistic regression within matched sets, with the exact numbers of R's ``clogit``.

    The likelihood is conditional on each set's number of cases, so whatever a set's rows share
    drops out, and there is no intercept. With one case to a set, this is McFadden's model of a
    choice among alternatives. A formula is written like ``"chosen ~ price + strata(trip)"``.

    Parameters
    ----------
    y : array_like
        Two labels, of which the positive one marks the cases. After a formula, this is its table.
    strata : array_like or table
        The label of each row's set, in one or more columns. The rows may come in any order. A set
        that lacks a case or a control is left out, and counted in ``n_sets_dropped``.
    weights : array_like, optional
        Multiplies each set's log-likelihood, and so is the same in all its rows. 0 leaves a row
        out.
    cluster : array_like or table, optional
        A label for each row, the same throughout a set, for standard errors that allow sets with
        one label to be correlated. Without it, robust errors take each set as a cluster.

    Returns
    -------
    ConditionalLogitFit
        The log odds ratios and their errors. Errors and warnings are as for `fit_logistic`.

    Examples
    --------
    >>> import lbcore
    >>> pairs = {"pair": [1, 1, 2, 2, 3, 3], "ill": [1, 0, 1, 0, 1, 0]}
    >>> pairs["smokes"] = [1, 0, 1, 0, 0, 1]
    >>> fit = lbcore.fit_conditional_logit("ill ~ smokes + strata(pair)", pairs)
    >>> fit.coef.round(3)  # the logarithm of 2 pairs to 1
    array([0.693])
    """
    settings = Settings(
        False, l2, l1, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    rows: dict[str, object] = {"y": y, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    spec, own = REGRESSIONS["conditional_logit"], ModelSettings(positive=positive)
    return cast(ConditionalLogitFit, _fit(spec, X, data, rows, settings, own))


def _fit(
    spec: RegressionSpec,
    X: Any,
    data: Any,
    rows: dict[str, Any],
    settings: Settings,
    own: ModelSettings,
) -> Any:
    call, _ = with_table(new_call(spec, X, rows, settings, own), data, may_absorb=True)
    if holds_dask(call.X, *call.rows.values()):
        from lbcore._drivers.dask.fit import fit_partitions

        return fit_partitions(call)
    problem = call.read_problem(call.read_data())
    if "absorb" not in call.rows:
        return fit_regression(problem)
    from lbcore._drivers.absorbed.fit import fit_absorbed

    warn_about(fit := fit_absorbed(problem))
    return fit

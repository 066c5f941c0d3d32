"""Many fits in one call, in memory or spread out by Dask."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from lbcore._api.by_name import named_call
from lbcore._api.parameters import batch_parameters
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import BatchProgress
from lbcore._drivers.batch.many import fit_problems
from lbcore._drivers.batch.screen import fit_candidates
from lbcore._drivers.dask import for_tasks, holds_dask
from lbcore._errors import InputError
from lbcore._results.batch import Batch, Screen
from lbcore._results.fits import warn_once
from lbcore._types import (
    Column,
    Columns,
    Covariance,
    LinkName,
    Method,
    Missing,
    ModelName,
    NamedColumns,
    Table,
    Ties,
)


@batch_parameters
def fit_many(
    model: ModelName,
    X: Table | str,
    y: Column | Table | None = None,
    *,
    data: NamedColumns | None = None,
    groups: Column | None = None,
    absorb: Columns | None = None,
    link: LinkName | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Column | None = None,
    positive: object = None,
    reference: object = None,
    exposure: Column | None = None,
    entry: Column | None = None,
    strata: Columns | None = None,
    ties: Ties = "efron",
    firth: bool = False,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: Method = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    threads: int | None = None,
    progress: BatchProgress = False,
) -> Batch:
    """Fit one model to many problems, which are shared among the threads.

    The problems are the `groups` of one table; or a stack, where `X` is problems × rows × columns;
    or one `X` with many responses, weights or offsets, each as problems × rows. The other options
    are those of the model's own function.

    Parameters
    ----------
    groups : array_like, optional
        A label for each row. The rows with one label are a problem.

    Returns
    -------
    Batch
        Arrays with a first axis of problems, and each fit by its position. A problem that cannot
        be fitted has the status "invalid" and a reason. The call gives at most one warning.

    Examples
    --------
    >>> import lbcore
    >>> sales = {"shop": list("aaaabbbb"), "sale": [0, 0, 1, 1] * 2}
    >>> sales["sold"] = [3, 5, 7, 9, 1, 3, 5, 7]
    >>> fits = lbcore.fit_many("poisson", "sold ~ sale", sales, groups="shop")
    >>> fits.keys
    ('a', 'b')
    >>> fits.predict({"sale": [1, 1]}, groups=["a", "b"]).round(3)
    array([8., 6.])
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, False, threads, progress
    )
    rows = {"trials": trials, "exposure": exposure, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    rows["absorb"] = absorb
    own = ModelSettings(positive, reference, ties, firth, link, power, theta)
    call = named_call("many", model, X, y, rows, settings, own)
    call, more = with_table(call, data, may_absorb=True, groups=groups)
    groups = more["groups"]
    if groups is None and "absorb" in call.rows:
        raise InputError("a batch can absorb factors only with groups=; pass one table and groups=")
    if holds_dask(call.X, groups, *call.rows.values()):
        from lbcore._drivers.dask.groups import fit_groups

        batch = fit_groups(for_tasks(call), groups)
    else:
        batch = fit_problems(call, groups)
    warn_once(batch)
    return batch


@batch_parameters
def fit_screen(
    model: ModelName,
    X: Table | str | None,
    y: Column | Table | None = None,
    candidates: Table | None = None,
    *,
    data: NamedColumns | None = None,
    link: LinkName | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Column | None = None,
    positive: object = None,
    exposure: Column | None = None,
    entry: Column | None = None,
    strata: Columns | None = None,
    ties: Ties = "efron",
    firth: bool | Literal["auto"] = False,
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    l2: ArrayLike = 0.0,
    l1: ArrayLike = 0.0,
    cov: Covariance | None = "auto",
    cluster: Columns | None = None,
    method: Method = "auto",
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing | Literal["mean"] = "raise",
    missing_code: int | None = None,
    threads: int | None = None,
    progress: BatchProgress = False,
) -> Screen:
    """Fit a base model with each of many candidate columns added in turn.

    Each is a full fit, not a score test, with the candidate as its last parameter. `X` holds the
    base model's columns or formula, or is None if there are none. The other options are those of
    the model's own function.

    Parameters
    ----------
    candidates : table
        A column for each candidate: an array of any real type, a memory map, a data frame or a
        sparse matrix.
    firth : bool or "auto", default False
        Add Firth's penalty to a logistic or Cox likelihood. With "auto", only the candidates that
        separate or have p < 0.05, by either test, are fitted again with it; the result's ``firth``
        marks them.
    missing : {"raise", "drop", "mean"}, default "raise"
        A candidate with missing entries is invalid, or leaves out those rows, or has its mean in
        them. Only "drop" accepts missing values in the other arguments.
    missing_code : int, optional
        The number that marks a missing entry of `candidates`, as NaN always does.

    Returns
    -------
    Screen
        Each candidate's fit and likelihood-ratio test. One that cannot be fitted has the status
        "invalid" and a reason. The call gives at most one warning.

    Examples
    --------
    >>> import lbcore
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> age, genes = rng.normal(size=500), rng.integers(0, 3, size=(500, 100))
    >>> ill = rng.logistic(age + genes[:, 7]) > 1
    >>> screen = lbcore.fit_screen("logistic", age, ill, genes)
    >>> print(screen.lr_p_values.argmin())
    7
    """
    settings = Settings(
        intercept, l2, l1, cov, method, None, tol, max_iter, missing, False, threads, progress
    )
    rows = {"trials": trials, "exposure": exposure, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    own = ModelSettings(positive, None, ties, firth, link, power, theta)
    if candidates is None and data is not None:  # they follow the formula itself
        y, candidates = None, y
    call = named_call("screen", model, X, y, rows, settings, own)
    call, _ = with_table(call, data, candidates=candidates)
    if holds_dask(call.X, candidates, *call.rows.values()):
        from lbcore._drivers.dask.screen import screen_columns

        screen = screen_columns(for_tasks(call), candidates, missing_code)
    else:
        screen = fit_candidates(call, candidates, missing_code)
    warn_once(screen)
    return screen

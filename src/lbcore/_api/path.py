"""A model along a falling penalty."""

from __future__ import annotations

from numpy.typing import ArrayLike

from lbcore._api.by_name import named_call
from lbcore._api.parameters import fit_parameters
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import Progress
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.path.fitting import fit_penalties
from lbcore._errors import InputError
from lbcore._results.path import Path
from lbcore._types import (
    Column,
    Columns,
    LinkName,
    Missing,
    ModelName,
    NamedColumns,
    Table,
    Ties,
)


@fit_parameters
def fit_path(
    model: ModelName,
    X: Table | str,
    y: Column | NamedColumns | None = None,
    *,
    data: NamedColumns | None = None,
    l1_ratio: float = 1.0,
    penalties: int | ArrayLike = 100,
    penalty_factor: ArrayLike | None = None,
    standardize: bool = False,
    cv: int | Column | None = None,
    link: LinkName | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Column | None = None,
    positive: object = None,
    exposure: Column | None = None,
    entry: Column | None = None,
    strata: Columns | None = None,
    ties: Ties = "efron",
    weights: Column | None = None,
    frequencies: Column | None = None,
    offset: Column | None = None,
    intercept: bool = True,
    tol: float = 1e-5,
    max_iter: int | None = None,
    missing: Missing = "raise",
    threads: int | None = None,
    progress: Progress = False,
) -> Path:
    """Fit a model at a series of falling penalties, and choose one by cross-validation.

    The data must be in memory. The other options are those of the model's own function.

    Parameters
    ----------
    l1_ratio : float, default 1
        A penalty stands for ``l1=penalty * l1_ratio`` and ``l2=penalty * (1 - l1_ratio)``. So 1 is
        the lasso, and 0 is ridge.
    penalties : int or array_like, default 100
        The penalties, or how many to space evenly in their logarithms, down from the least that
        leaves no coefficient.
    penalty_factor : array_like, optional
        Multiplies the penalty, for each column or each term; 0 leaves one unpenalised.
    standardize : bool, default False
        Penalise as if each column had standard deviation 1. Coefficients stay in their own units.
    cv : int or array_like, optional
        A number of folds, or a fold's label for each row.
    tol : float, default 1e-5
        The log-likelihood that may be left to gain at each penalty.
    max_iter : int, optional
        The most steps for each penalty; by default 1,000.
    progress : bool or callable, default False
        True shows a bar on long work, and needs tqdm. A callable is given a named tuple of
        ``iteration``, ``objective`` and ``params`` for each penalty, and again in each fold.

    Returns
    -------
    Path
        A fit for each penalty and, with `cv`, the best of them.

    Examples
    --------
    >>> import lbcore
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 20))
    >>> y = rng.logistic(2 * X[:, 0] - 2 * X[:, 1]) > 0
    >>> path = lbcore.fit_path("logistic", X, y, cv=5)
    >>> np.flatnonzero(abs(path.best.coef) > 1).tolist()
    [0, 1]
    """
    settings = Settings(
        intercept, tol=tol, max_iter=max_iter, missing=missing, threads=threads, progress=progress
    )
    rows = {"trials": trials, "exposure": exposure, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset}
    own = ModelSettings(positive=positive, ties=ties, link=link, power=power, theta=theta)
    call = named_call("path", model, X, y, rows, settings, own)
    call, more = with_table(call, data, cv=cv)
    cv = more["cv"]
    if holds_dask(call.X, cv, *call.rows.values()):
        raise InputError("fit_path cannot take Dask collections; compute the arguments first")
    return fit_penalties(call, l1_ratio, penalties, penalty_factor, standardize, cv)

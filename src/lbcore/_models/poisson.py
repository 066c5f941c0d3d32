"""Poisson regression."""

from typing import Any, cast

import numpy as np

from lbcore._core.objectives.poisson import Poisson
from lbcore._core.solvers.base import Solver
from lbcore._data.arrays import take
from lbcore._data.data import FitData
from lbcore._data.progress import Progress
from lbcore._data.responses import read_counts
from lbcore._drivers.dask import fit_pooled, holds_dask
from lbcore._drivers.single import Model, fit_regression, shared_options
from lbcore._results.poisson import PoissonFit

POISSON_METHODS = ("auto", "alb", "calb", "newton", "newton-plain")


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
    given = locals()
    if holds_dask(given):
        return fit_pooled(PoissonFit, given)
    data = FitData(
        X, missing=missing, y=y, exposure=exposure, weights=weights, offset=offset, cluster=cluster
    )
    options = shared_options(data, POISSON_METHODS, given)
    return fit_regression(PoissonFit, poisson_model(data), data, options)


def poisson_model(data: FitData) -> Model:
    """Read the counts, and fold the exposure into the offset."""
    counts = read_counts(data)
    complaint = "y has no events: every count in the rows used is 0; a fit needs one"
    data.require(take(counts, data.rows).any(), complaint)
    offset = data.optional("offset")
    if "exposure" in data:
        with np.errstate(divide="ignore", invalid="ignore"):  # in rows that are left out
            log_exposure = np.log(data.numbers("exposure"))
            offset = log_exposure if offset is None else offset + log_exposure
    fields = {"_has_exposure": "exposure" in data}
    return Model(Poisson, {"y": counts, "offset": offset}, fields, after=_misfit)


def _misfit(solver: Solver) -> dict[str, Any]:
    deviance, pearson = cast(Poisson, solver.objective).misfit(solver)
    return {"deviance": deviance, "_pearson": pearson}

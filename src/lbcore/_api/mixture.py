"""The weights of a mixture's known components."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from lbcore._api.parameters import fit_parameters
from lbcore._data.data import FitData
from lbcore._data.densities import dense_densities
from lbcore._data.options import Settings, check_choice, check_flag, read_options
from lbcore._data.progress import Progress
from lbcore._drivers.mixture.fitting import fit_weights
from lbcore._models.registry import MODELS
from lbcore._results.mixture import MixtureFit
from lbcore._types import (
    AdaptiveMethod,
    Column,
    Columns,
    Missing,
    Table,
)


@fit_parameters
def fit_mixture(
    likelihoods: Table,
    *,
    log: bool = False,
    weights: Column | None = None,
    cov: Literal["auto", "model", "robust"] | None = "auto",
    cluster: Columns | None = None,
    method: AdaptiveMethod = "auto",
    start: ArrayLike | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: Missing = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> MixtureFit:
    """Fit the weights of a mixture whose components are known.

    With the components on a grid, this is the nonparametric maximum-likelihood estimate of a prior.

    Parameters
    ----------
    likelihoods : array_like or data frame
        ``likelihoods[i, j]`` is the density of observation i under component j.
    log : bool, default False
        Whether the entries are the densities' logarithms.
    cov : {"auto", "model", "robust", None}, default "auto"
        The covariance of the positive weights: the inverse of the information, the sandwich, or
        none. "auto" is "robust" given `cluster` and otherwise "model", but None above 1,000
        components.
    start : array_like, optional
        The components' weights to start from: 0 or more, with a sum of 1.
    tol : float, default 1e-10
        Stop when the fit's ``gain_bound`` is at most this times the rows' mean weight.

    Returns
    -------
    MixtureFit
        Its ``params`` are the components' weights, which sum to 1.

    Examples
    --------
    Three observations favour the first component, and one the second:

    >>> import lbcore
    >>> fit = lbcore.fit_mixture([[0.9, 0.1], [0.9, 0.1], [0.9, 0.1], [0.1, 0.9]])
    >>> fit.params.round(4)
    array([0.8125, 0.1875])
    """
    is_log = check_flag("log", log)
    check_choice("cov", cov, ("auto", "model", "robust", None))
    data = FitData(
        likelihoods, table_name="likelihoods", missing=missing, weights=weights, cluster=cluster
    )
    data.table = dense_densities(data.table)
    settings = Settings(
        False, 0, 0, cov, method, start, tol, max_iter, missing, trace, threads, progress
    )
    options = read_options(
        data.table.schema, settings, methods=MODELS["mixture"].methods, clustered="cluster" in data
    )
    return fit_weights(data, options, is_log)

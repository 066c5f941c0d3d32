"""The weights of a mixture's known components."""

from typing import Any

from lbcore._data.data import FitData
from lbcore._data.densities import dense_densities
from lbcore._data.options import Settings, check_choice, check_flag, read_options
from lbcore._data.progress import Progress
from lbcore._drivers.mixture.fitting import fit_weights
from lbcore._models.registry import MODELS
from lbcore._results.mixture import MixtureFit


def fit_mixture(
    likelihoods: Any,
    *,
    log: bool = False,
    weights: Any = None,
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
) -> MixtureFit:
    """Fit the weights of a mixture whose components are known.

    `likelihoods[i, j]` is the density of observation i under component j, or with `log=True` its
    logarithm. `weights` are those of the rows. `method` is "auto", "alb", "calb", "newton" or
    "newton-plain". docs/mixture.md describes the rest.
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

"""A model along a falling penalty."""

from typing import Any

from lbcore._api.by_name import named_call
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import Progress
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.path.fitting import fit_penalties
from lbcore._errors import InputError
from lbcore._results.path import Path


def fit_path(
    model: str,
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    l1_ratio: float = 1.0,
    penalties: Any = 100,
    penalty_factor: Any = None,
    standardize: bool = False,
    cv: Any = None,
    link: str | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Any = None,
    positive: Any = None,
    exposure: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    weights: Any = None,
    frequencies: Any = None,
    offset: Any = None,
    intercept: bool = True,
    tol: float = 1e-5,
    max_iter: int | None = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: Progress = False,
) -> Path:
    """Fit a "logistic", "probit", "multinomial", "poisson" or "cox" model at falling penalties.

    The name of any family of `fit_glm` serves as a model too.

    A penalty stands for `l1=penalty * l1_ratio` and `l2=penalty * (1 - l1_ratio)`, on columns of
    unit standard deviation if `standardize`. `penalties` is a count or a list of values. `cv` is a
    number of folds, or a fold's label for each row. For "cox", `y` is (time, event). The other
    options are those of the model's own function. See docs/penalties.md.

    `penalty_factor` multiplies the penalty, for each column or each term; 0 leaves one unpenalised.

    `X` may be a formula, whose table comes next or as `data`. `cv` may then be a column's name.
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

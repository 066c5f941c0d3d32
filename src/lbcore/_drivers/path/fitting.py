"""A model at every penalty from the one that leaves no coefficient down to a slight one."""

from itertools import count
from typing import Any

import numpy as np

from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._data.data import FitData
from lbcore._data.options import check_count, check_flag, finite_numbers
from lbcore._data.progress import Progress, reporting
from lbcore._drivers.batch.models import Task, read_task, row_arguments
from lbcore._drivers.dask import holds_dask
from lbcore._drivers.path.folds import read_folds
from lbcore._drivers.path.validation import cross_validate
from lbcore._drivers.path.walk import Walk
from lbcore._drivers.single import solved_fit
from lbcore._errors import ConvergenceWarning, InputError, warn
from lbcore._results.batch import FIT_TYPES
from lbcore._results.diagnosis import warn_about
from lbcore._results.path import Path

# The last penalty over the first, with more rows than columns and without.
_RANGE = 1e-4
_WIDE_RANGE = 1e-2


def fit_path(
    model: str,
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 1.0,
    penalties: Any = 100,
    standardize: bool = False,
    cv: Any = None,
    trials: Any = None,
    positive: Any = None,
    exposure: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    tol: float = 1e-5,
    max_iter: int | None = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: Progress = False,
) -> Path:
    """Fit a "logistic", "probit", "multinomial", "poisson" or "cox" model at falling penalties.

    A penalty stands for `l1=penalty * l1_ratio` and `l2=penalty * (1 - l1_ratio)`, on columns of
    unit standard deviation if `standardize`. `penalties` is a count or a list of values. `cv` is a
    number of folds, or a fold's label for each row. For "cox", `y` is (time, event). The other
    options are those of the model's own function. See docs/penalties.md.
    """
    task = _read_task(locals())
    l1_ratio, wanted = _read_ratio(l1_ratio), _read_penalties(penalties)
    standardize = check_flag("standardize", standardize)
    folds = None if cv is None else read_folds(task, cv)
    fits, losses, n_done = [], None, count()
    with ThreadPool(task.options.threads) as pool, reporting(progress, "Fitting") as callback:

        def new_walk(part: Task) -> Walk:
            return Walk(part, l1_ratio, standardize, pool)

        def report(at: Walk) -> None:
            if callback is not None:
                callback(next(n_done), at.solver.value, task.model.layout.params(at.solver.params))

        walk = new_walk(task)
        values = _spaced(task, walk, wanted) if isinstance(wanted, int) else wanted
        for penalty in walk.descend(values):
            problem = task.model, task.data, walk.options_at(penalty)
            fits.append(solved_fit(FIT_TYPES[model], *problem, walk.solver, walk.null_loglik))
            report(walk)
        if folds is not None:
            losses = cross_validate(task, walk.objective, folds, values, new_walk, report)
    warn_about(fits[0])
    if short := sum(not fit.converged for fit in fits[1:]) + (losses[2] if losses else 0):
        message = f"{short:,} fits along the path did not reach their maximum; raise max_iter."
        warn(message, ConvergenceWarning)
    validation = {} if losses is None else {"cv_loss": losses.mean, "cv_se": losses.se}
    return Path(penalties=values, l1_ratio=l1_ratio, _fits=tuple(fits), **validation)


def _read_task(given: dict[str, Any]) -> Task:
    name, cv = given["model"], given["cv"]
    if holds_dask(given):
        raise InputError("fit_path cannot take Dask collections; compute the arguments first")
    given = given | {"l1": 1.0, "cluster": None, "reference": None}
    data = FitData(
        given["X"],
        missing=given["missing"],
        matrix_y=name == "multinomial",
        **row_arguments(name, given, tuple(FIT_TYPES)),
        cv=None if np.isscalar(cv) else cv,
    )
    task = read_task(name, data, given)
    if not data.table.schema.names:
        raise InputError("X has no columns to penalise; pass at least one")
    return task


def _read_ratio(value: Any) -> float:
    ratio = finite_numbers("l1_ratio", value)
    if ratio.ndim or not 0 <= ratio <= 1:
        raise InputError(f"l1_ratio must be a number from 0 to 1, not {value!r}")
    return float(ratio)


def _read_penalties(value: Any) -> int | Floats:
    if isinstance(value, (int, np.integer)):
        return check_count("penalties", value, least=1)
    values = finite_numbers("penalties", value)
    if values.ndim != 1 or not values.size:
        raise InputError(f"penalties must be a count or a list of values, not {value!r:.60}")
    if values.min() <= 0:
        raise InputError(
            f"penalties has {values.min()}, but each must be above 0; "
            "for no penalty, use the model's own function"
        )
    return np.unique(values)[::-1].copy()


def _spaced(task: Task, walk: Walk, length: int) -> Floats:
    last = _RANGE if task.data.n_obs > len(task.data.table.schema.names) else _WIDE_RANGE
    values: Floats = walk.largest_penalty() * np.geomspace(1, last, length)
    return values

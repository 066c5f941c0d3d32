"""Many fits in one call, in memory or spread out by Dask."""

from typing import Any

from lbcore._api.by_name import named_call
from lbcore._api.tables import with_table
from lbcore._data.options import ModelSettings, Settings
from lbcore._data.progress import BatchProgress
from lbcore._drivers.batch.many import fit_problems
from lbcore._drivers.batch.screen import fit_candidates
from lbcore._drivers.dask import for_tasks, holds_dask
from lbcore._results.batch import Batch, Screen, warn_once


def fit_many(
    model: str,
    X: Any,
    y: Any = None,
    *,
    data: Any = None,
    groups: Any = None,
    link: str | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Any = None,
    positive: Any = None,
    reference: Any = None,
    exposure: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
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
    threads: int | None = None,
    progress: BatchProgress = False,
) -> Batch:
    """Fit "logistic", "probit", "multinomial", "poisson" or "cox" models to many problems.

    The name of any family of `fit_glm` serves as a model too.

    The problems are a stack (X is problems x rows x columns), the `groups` of one table, or one X
    with many responses or weights (problems x rows). For "cox", `y` is (time, event). The options
    are those of the model's own function. A problem that cannot be fitted has the status
    "invalid" and a reason, and the call gives at most one warning. See docs/batches.md.

    `X` may be a formula, whose table comes next or as `data`. `groups` may then be a column's name.
    """
    settings = Settings(
        intercept, l2, l1, cov, method, start, tol, max_iter, missing, False, threads, progress
    )
    rows = {"trials": trials, "exposure": exposure, "entry": entry, "strata": strata}
    rows |= {"weights": weights, "frequencies": frequencies, "offset": offset, "cluster": cluster}
    own = ModelSettings(positive, reference, ties, firth, link, power, theta)
    call = named_call("many", model, X, y, rows, settings, own)
    call, more = with_table(call, data, groups=groups)
    groups = more["groups"]
    if holds_dask(call.X, groups, *call.rows.values()):
        from lbcore._drivers.dask.groups import fit_groups

        batch = fit_groups(for_tasks(call), groups)
    else:
        batch = fit_problems(call, groups)
    warn_once(batch)
    return batch


def fit_screen(
    model: str,
    X: Any,
    y: Any = None,
    candidates: Any = None,
    *,
    data: Any = None,
    link: str | None = None,
    power: float | None = None,
    theta: float | None = None,
    trials: Any = None,
    positive: Any = None,
    exposure: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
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
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: BatchProgress = False,
) -> Screen:
    """Fit a "logistic", "probit", "poisson" or "cox" model of X and each column of `candidates`.

    The name of any family of `fit_glm` serves as a model too.

    Each is the exact fit, with the candidate as its last parameter. X may be None, for no base
    columns. For "cox", `y` is (time, event). The options are those of the model's own function.
    A candidate that cannot be fitted has the status "invalid" and a reason, and the call gives at
    most one warning. See docs/batches.md.

    `X` may be the base model's formula, whose table comes next or as `data`.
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

        screen = screen_columns(for_tasks(call), candidates)
    else:
        screen = fit_candidates(call, candidates)
    warn_once(screen)
    return screen

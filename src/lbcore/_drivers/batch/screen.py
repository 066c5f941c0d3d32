"""A base model with one candidate column added at a time."""

from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from lbcore._core.batch.fitter import Fitter
from lbcore._core.batch.screen import BEST_TOGETHER, ScreenFitter
from lbcore._core.batch.series import series_at
from lbcore._core.design.bordered import BorderedDesign
from lbcore._core.design.dense import DenseDesign
from lbcore._core.objectives.pinned import Pinned
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import STATUS_NAMES, Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Array, first_row, take
from lbcore._data.candidates import Candidates
from lbcore._data.data import FitData
from lbcore._data.frames import check_indexes
from lbcore._data.table import DROP_REMEDY, nonfinite_error
from lbcore._drivers.batch.collecting import collect
from lbcore._drivers.batch.models import Task, read_task, row_arguments
from lbcore._drivers.batch.running import (
    BatchProgress,
    fitter_arguments,
    new_results,
    objective_on,
    running,
    table_design,
)
from lbcore._drivers.dask import holds_dask, spread_batch
from lbcore._drivers.solving import solver_for
from lbcore._results.batch import Screen, free_name, warn_once

_MODELS = ("logistic", "probit", "poisson", "cox")
_SHARES_PER_THREAD = 8
_PADDING = 8  # the core writes whole vectors of numbers


def fit_screen(
    model: str,
    X: Any,
    y: Any,
    candidates: Any,
    *,
    trials: Any = None,
    positive: Any = None,
    exposure: Any = None,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    firth: bool = False,
    weights: Any = None,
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

    Each is the exact fit, with the candidate as its last parameter. X may be None, for no base
    columns. For "cox", `y` is (time, event). The options are those of the model's own function.
    A candidate that cannot be fitted has the status "invalid" and a reason, and the call gives at
    most one warning. See docs/batches.md.
    """
    screen: Screen = (spread_batch if holds_dask(locals()) else fit_screen_quietly)(locals())
    warn_once(screen)
    return screen


def fit_screen_quietly(given: dict[str, Any]) -> Screen:
    """Do the work of `fit_screen`, given all its arguments by name, but issue no warning."""
    task, candidates = _read(given)
    data, count = task.data, len(candidates.keys)
    drops_rows = given["missing"] == "drop"
    with ThreadPool(task.options.threads) as pool:
        base = _base_solver(task, pool)
        base.solve()
        series = series_at(base, count) if _suits_series(task) else None
    if base.status_name == "invalid":
        data.table.raise_for_nonfinite(data.rows)
    results, base_values = new_results(task, count), np.full(count, np.nan)
    clusters = task.data.clusters()

    def new_fitter(pool: ThreadPool) -> Fitter:
        column = np.zeros(data.table.n_rows + _PADDING)[: data.table.n_rows]
        objective = objective_on(BorderedDesign(table_design(task, data.rows), column), task, pool)
        return ScreenFitter(
            base,
            series,
            _base_solver(task, pool) if drops_rows else None,
            _pinned_solver(objective, base, task) if task.options.firth else None,
            base_values,
            data.rows,
            task.is_plain,
            *fitter_arguments(task, results, objective, clusters),
        )

    faults = {}
    with running(task, count, new_fitter) as runner:
        for first, block in candidates.blocks():
            problems = np.arange(first, first + block.shape[1])
            share = len(problems) // (_SHARES_PER_THREAD * task.options.threads)
            runner.run(
                problems,
                np.full(len(problems), data.n_obs),
                together=max(1, min(BEST_TOGETHER, share)),
                prepare=methodcaller("turn_to", DenseDesign([block], len(block), False), first),
            )
            is_bad = results.arrays["status"][problems] == STATUS_NAMES.index("invalid")
            is_bad |= results.arrays["aliased"][problems, -1] != 0
            for j in np.flatnonzero(is_bad).tolist():
                is_aliased = bool(results.arrays["aliased"][first + j, -1])
                faults[first + j] = _fault(block[:, j], data, drops_rows, is_aliased)
    return collect(
        Screen,
        task,
        results,
        faults,
        None,
        keys=candidates.keys,
        n_dropped=data.n_dropped + data.n_obs - results.arrays["n_obs"],
        _lr_statistics=2 * np.maximum(results.arrays["value"] - base_values, 0),
    )


def _read(given: dict[str, Any]) -> tuple[Task, Candidates]:
    """The task's schema and options have the candidate last; its table's parts do not."""
    arguments = row_arguments(given["model"], given, _MODELS)
    X = given["X"]
    if X is None:
        response = next(iter(arguments.values()))
        X = np.empty((len(response) if hasattr(response, "__len__") else 1, 0))
    data = FitData(X, missing=given["missing"], **arguments)
    candidates = Candidates(given["candidates"], data.table.n_rows)
    check_indexes({"X": X, "candidates": given["candidates"], **arguments})
    schema = data.table.schema
    name = free_name("candidate", schema) if schema.named else f"x{len(schema.columns)}"
    schema = replace(schema, columns=(*schema.columns, name), levels=(*schema.levels, None))
    data.table = data.table._replace(schema=schema)
    return read_task(given["model"], data, given), candidates


def _suits_series(task: Task) -> bool:
    l2 = task.options.l2
    return task.is_plain and not task.options.firth and (l2 is None or not l2[-1])


def _base_solver(task: Task, pool: ThreadPool) -> Solver:
    l2, l1 = (
        None if penalty is None or not penalty[:-1].any() else penalty[:-1]
        for penalty in (task.options.l2, task.options.l1)
    )
    options = task.options._replace(
        l2=l2,
        l1=l1,
        cov=None,
        method="auto",
        max_iter=None,
    )
    base = task._replace(options=options)
    return solver_for(objective_on(table_design(base, task.data.rows), base, pool), options)


def _pinned_solver(objective: Regression, base: Solver, task: Task) -> Solver:
    """Firth's penalty involves the candidate, so its test keeps the column and holds it at 0."""
    pinned = Pinned(objective, objective.size - 1, np.append(base.is_dropped, False))
    return new_solver(pinned, tol=task.options.tol)


def _fault(column: Array, data: FitData, drops_rows: bool, is_aliased: bool) -> str:
    """Say why a candidate has no estimate."""
    row = first_row(np.isinf(column) if drops_rows else ~np.isfinite(column), data.rows)
    if row is not None:
        return str(nonfinite_error("the candidate", f"row {row}", column[row], DROP_REMEDY))
    values = take(column, data.rows)
    values = values[~np.isnan(values)]
    if not len(values):
        return "the candidate is missing in every row"
    if not is_aliased:
        return "the candidate has values so large that sums of them overflow; rescale it"
    if values.min() == values.max():
        return "the candidate is constant in the rows used"
    return "the candidate adds nothing to the base model: it is aliased with it"

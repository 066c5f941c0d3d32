"""Many problems with one model."""

import copy
from typing import Any

import numpy as np

from lbcore._core.batch.fitter import Fitter, GroupFitter, Results
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.arrays import Array, Mask, Rows, take
from lbcore._data.batch import NO_ROWS, BatchData
from lbcore._data.batch_shapes import read_batch
from lbcore._data.options import ONE_CLUSTER
from lbcore._drivers.batch.collecting import collect
from lbcore._drivers.batch.models import Task, read_task, response_needs, row_arguments
from lbcore._drivers.batch.responses import response_fitters
from lbcore._drivers.batch.running import (
    BatchProgress,
    cluster_codes,
    fitter_arguments,
    new_results,
    objective_on,
    running,
    table_design,
)
from lbcore._drivers.dask import holds_dask, spread_batch
from lbcore._results.batch import FIT_TYPES, Batch, warn_once


def fit_many(
    model: str,
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    trials: Any = None,
    positive: Any = None,
    reference: Any = None,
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
    start: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    threads: int | None = None,
    progress: BatchProgress = False,
) -> Batch:
    """Fit "logistic", "probit", "multinomial", "poisson" or "cox" models to many problems.

    The problems are a stack (X is problems x rows x columns), the `groups` of one table, or one X
    with many responses or weights (problems x rows). For "cox", `y` is (time, event). The options
    are those of the model's own function. A problem that cannot be fitted has the status
    "invalid" and a reason, and the call gives at most one warning. See docs/batches.md.
    """
    batch: Batch = (spread_batch if holds_dask(locals()) else fit_many_quietly)(locals())
    warn_once(batch)
    return batch


def fit_many_quietly(given: dict[str, Any]) -> Batch:
    """Do the work of `fit_many`, given all its arguments by name, but issue no warning."""
    name = given["model"]
    data = read_batch(
        given["X"],
        given["groups"],
        row_arguments(name, given, tuple(FIT_TYPES)),
        missing=given["missing"],
        matrix_y=name == "multinomial",
    )
    return fit_batch(data, given)


def fit_batch(data: BatchData, given: dict[str, Any]) -> Batch:
    """Fit the problems that have been read."""
    name = given["model"]
    task = read_task(name, data, given)
    rows, starts = data.arrange()
    faults = _hopeless(task, rows, starts) | data.faults
    is_sound = np.ones(len(data.keys), bool)
    is_sound[list(faults)] = False
    results = new_results(task, len(data.keys), starts if name == "cox" else None)
    if is_sound.any():
        _solve(task, data, results, rows, starts, np.flatnonzero(is_sound))
    failed = is_sound & (results.arrays["status"] == STATUS_NAMES.index("invalid"))
    if failed.any():
        data.reject_nonfinite_table()
        overflow = "X has values so large that sums of them overflow; rescale its largest columns"
        if task.options.firth:
            overflow += "; or a very large offset leaves Firth's penalty no information"
        faults |= {b: data.faults.get(b, overflow) for b in np.flatnonzero(failed).tolist()}
    results.arrays["n_obs"] = np.diff(starts) * ~failed * is_sound
    return collect(
        Batch,
        task,
        results,
        faults,
        starts if name == "cox" else None,
        keys=data.keys,
        n_dropped=data.n_incomplete,
        _absent=_absent_levels(data, rows, starts, list(faults)),
    )


def _absent_levels(data: BatchData, rows: Rows, starts: Array, invalid: list[int]) -> Mask | None:
    """Flag the levels that each valid problem has in none of its rows."""
    n_levels = len(data.table.schema.all_levels)
    if not n_levels or (data.shares_table and rows is None):
        return None
    if data.shares_table and rows is not None:
        rows = rows % data.length
    absent = np.ones((len(data.keys), n_levels), bool)
    firsts = np.repeat(np.arange(len(absent)) * n_levels, np.diff(starts))
    for places in data.table.level_places(rows):
        absent.ravel()[firsts + places] = False
    absent[invalid] = False
    return absent if absent.any() else None


def _solve(
    task: Task, data: BatchData, results: Results, rows: Rows, starts: Array, problems: Array
) -> None:
    # An objective is built on some sound rows, and then turned to each problem's.
    some_row = starts[problems[:1]]
    small = task._replace(data=copy.copy(data))
    small.data.rows = some_row if rows is None else rows[some_row]
    clusters = None if data.shares_table else cluster_codes(task)

    def new_group_fitter(pool: ThreadPool) -> Fitter:
        objective = objective_on(table_design(task, small.data.rows), small, pool)
        return GroupFitter(rows, starts, *fitter_arguments(small, results, objective, clusters))

    new_fitter, together = (
        response_fitters(task, data, results, rows, starts, problems)
        if data.shares_table
        else (new_group_fitter, 1)
    )
    with running(task, len(data.keys), new_fitter) as runner:
        runner.skip(len(data.keys) - len(problems))
        runner.run(problems, np.diff(starts)[problems], together=together)


def _hopeless(task: Task, rows: Rows, starts: Array) -> dict[int, str]:
    """Find the problems whose response leaves nothing to fit."""
    is_empty = starts[1:] == starts[:-1]
    faults = dict.fromkeys(np.flatnonzero(is_empty).tolist(), NO_ROWS)
    problems = np.flatnonzero(~is_empty)
    for flags, fault in response_needs(task):
        is_met = np.logical_or.reduceat(take(flags, rows), starts[problems])
        faults = dict.fromkeys(problems[~is_met].tolist(), fault) | faults
    if (clusters := cluster_codes(task)) is not None:
        codes, firsts = take(clusters, rows), starts[problems]
        is_alone = np.minimum.reduceat(codes, firsts) == np.maximum.reduceat(codes, firsts)
        faults = dict.fromkeys(problems[is_alone].tolist(), ONE_CLUSTER) | faults
    return faults

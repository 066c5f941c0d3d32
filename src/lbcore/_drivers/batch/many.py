"""Many problems with one model."""

from functools import partial
from typing import Any

import numpy as np

from lbcore._core.batch.fitter import Fitter, GroupFitter, Results
from lbcore._core.batch.small_fits import SmallFitter, suits_small_fits
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.arrays import Array, Mask, Rows, take
from lbcore._data.batch import NO_ROWS, BatchData
from lbcore._data.batch_shapes import read_batch
from lbcore._data.options import ONE_CLUSTER
from lbcore._drivers.batch.collecting import collect
from lbcore._drivers.batch.responses import response_fitters
from lbcore._drivers.batch.running import (
    cluster_codes,
    fitter_arguments,
    is_plain,
    new_results,
    running,
)
from lbcore._drivers.batch.stretches import fit_in_stretches, has_sparse_responses
from lbcore._models.problem import Call, Problem
from lbcore._results.batch import Batch


def fit_problems(call: Call, groups: Any) -> Batch:
    """Do the work of `fit_many`, but issue no warning."""
    if groups is None and has_sparse_responses(call):
        return fit_in_stretches(call, _fit_read)
    missing, by_class = call.settings.missing, call.spec.by_class
    return fit_batch(
        call, read_batch(call.X, groups, call.rows, missing=missing, matrix_y=by_class)
    )


def fit_batch(call: Call, data: BatchData) -> Batch:
    """Fit the problems that have been read."""
    return _fit_read(call.read_problem(data), data)


def _fit_read(problem: Problem, data: BatchData) -> Batch:
    rows, starts = data.arrange()
    faults = _hopeless(problem, rows, starts) | data.faults
    if "absorb" in data:
        from lbcore._drivers.absorbed.many import fit_each

        absent = partial(_absent_levels, data, rows, starts)
        return fit_each(problem, data, rows, starts, faults, absent)
    is_sound = np.ones(len(data.keys), bool)
    is_sound[list(faults)] = False
    baseline_starts = starts if problem.spec.has_baseline else None
    results = new_results(problem, len(data.keys), baseline_starts)
    if is_sound.any():
        _solve(problem, data, results, rows, starts, np.flatnonzero(is_sound))
    failed = is_sound & (results.arrays["status"] == STATUS_NAMES.index("invalid"))
    if failed.any():
        data.reject_nonfinite_table()
        overflow = "X has values so large that sums of them overflow; rescale its largest columns"
        if problem.options.firth:
            overflow += "; or a very large offset leaves Firth's penalty no information"
        cause = problem.spec.why_undefined() or overflow
        faults |= {b: data.faults.get(b, cause) for b in np.flatnonzero(failed).tolist()}
    results.arrays["n_obs"][failed] = 0
    return collect(
        Batch,
        problem,
        results,
        faults,
        baseline_starts,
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
    problem: Problem, data: BatchData, results: Results, rows: Rows, starts: Array, problems: Array
) -> None:
    # An objective is built on some sound rows, and then turned to each problem's.
    some_row = starts[problems[:1]]
    small = problem.on_rows(some_row if rows is None else rows[some_row])
    clusters = None if data.shares_table else cluster_codes(problem)
    options = problem.options
    has_quick_route = problem.spec.has_series and is_plain(options) and not options.firth

    def new_group_fitter(pool: ThreadPool) -> Fitter:
        objective = small.objective(pool)
        is_small = has_quick_route and suits_small_fits(objective)
        kind = SmallFitter if is_small else GroupFitter
        return kind(rows, starts, *fitter_arguments(small, results, objective, clusters))

    new_fitter, together = (
        response_fitters(problem, data, results, rows, starts, problems)
        if data.shares_table
        else (new_group_fitter, 1)
    )
    with running(problem, len(data.keys), new_fitter) as runner:
        runner.skip(len(data.keys) - len(problems))
        runner.run(problems, np.diff(starts)[problems], together=together)


def _hopeless(problem: Problem, rows: Rows, starts: Array) -> dict[int, str]:
    """Find the problems whose response leaves nothing to fit."""
    is_empty = starts[1:] == starts[:-1]
    faults = dict.fromkeys(np.flatnonzero(is_empty).tolist(), NO_ROWS)
    problems = np.flatnonzero(~is_empty)
    for flags, fault in problem.spec.requirements(problem.response):
        is_met = np.logical_or.reduceat(take(flags, rows), starts[problems])
        faults = dict.fromkeys(problems[~is_met].tolist(), fault) | faults
    for way in problem.data.cluster_ways():
        codes, firsts = take(way.codes, rows), starts[problems]
        is_alone = np.minimum.reduceat(codes, firsts) == np.maximum.reduceat(codes, firsts)
        faults = dict.fromkeys(problems[is_alone].tolist(), ONE_CLUSTER) | faults
    return faults

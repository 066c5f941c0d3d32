"""Fitters for problems that share X."""

import copy
from collections.abc import Callable

import numpy as np

from lbcore._core.batch.fitter import Fitter, Results
from lbcore._core.batch.responses import N_LANES, Lane, ResponseFitter, Shared, Windows
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Array, Rows
from lbcore._data.batch import BatchData
from lbcore._data.vectors import Vector
from lbcore._drivers.batch.models import Task
from lbcore._drivers.batch.running import (
    cluster_codes,
    fitter_arguments,
    objective_on,
    table_design,
)
from lbcore._drivers.single import new_objective

# With fewer columns or problems, Newton's steps cost less than the passes that they save.
_LEAST_SHARED_WIDTH = 6
_LEAST_SHARED_PROBLEMS = 4


def response_fitters(
    task: Task, data: BatchData, results: Results, rows: Rows, starts: Array, problems: Array
) -> tuple[Callable[[ThreadPool], Fitter], int]:
    """Return a maker of fitters, and the number of problems that share a pass."""
    length, first = data.length, int(problems[0])
    own_rows = None if rows is None else rows[starts[first] : starts[first + 1]] - first * length
    clusters = cluster_codes(task)
    shared = None
    if (
        task.is_plain
        and not task.options.firth
        and task.name in ("logistic", "probit", "poisson")
        and task.width >= _LEAST_SHARED_WIDTH
        and len(problems) >= _LEAST_SHARED_PROBLEMS
    ):
        with ThreadPool(task.options.threads) as pool:
            typical, _ = _window(task, first, length, own_rows)
            if "weights" in data:
                weights = data.numbers("weights").reshape(-1, length)
                typical.data._vectors["weights"] = Vector(np.nan_to_num(weights[problems].mean(0)))
            shared = Shared(objective_on(table_design(task, None), typical, pool))

    def new_lane(shared: Shared, pool: ThreadPool) -> Lane:
        lane, pairs = _window(task, first, length, None)
        objective = new_objective(shared.design, lane.model, lane.data, lane.options, pool)
        return Lane(objective, Windows(pairs), task.options.tol)

    def new_fitter(pool: ThreadPool) -> Fitter:
        own, pairs = _window(task, first, length, own_rows)
        own_clusters = None if clusters is None else _add_pair(pairs, clusters, first, length)
        objective = objective_on(table_design(task, own_rows), own, pool)
        return ResponseFitter(
            length,
            Windows(pairs),
            shared,
            [] if shared is None else [new_lane(shared, pool) for _ in range(N_LANES)],
            rows,
            starts,
            *fitter_arguments(own, results, objective, own_clusters),
        )

    return new_fitter, 1 if shared is None else N_LANES


def _window(
    task: Task, problem: int, length: int, rows: Rows
) -> tuple[Task, list[tuple[Array, Array]]]:
    """Return one problem's task, with copies of its arguments, and each beside its source."""
    pairs: list[tuple[Array, Array]] = []
    arguments = {
        name: _add_pair(pairs, value, problem, length) if isinstance(value, np.ndarray) else value
        for name, value in task.model.arguments.items()
    }
    data = copy.copy(task.data)
    data.rows, data._vectors = rows, {}
    if "weights" in task.data:
        weights = _add_pair(pairs, task.data.numbers("weights"), problem, length)
        data._vectors["weights"] = Vector(weights)
    return task._replace(model=task.model._replace(arguments=arguments), data=data), pairs


def _add_pair(pairs: list[tuple[Array, Array]], whole: Array, problem: int, length: int) -> Array:
    part = whole[problem * length : (problem + 1) * length].copy()
    pairs.append((np.ascontiguousarray(whole), part))
    return part

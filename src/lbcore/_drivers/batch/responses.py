"""Fitters for problems that share X."""

from collections.abc import Callable

import numpy as np

from lbcore._core.batch.fitter import Fitter, Results
from lbcore._core.batch.responses import N_LANES, Lane, ResponseFitter, Shared, Windows
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Array, Rows
from lbcore._data.batch import BatchData
from lbcore._drivers.batch.running import (
    cluster_codes,
    fitter_arguments,
    is_plain,
)
from lbcore._models.problem import Problem

# With fewer columns or problems, Newton's steps cost less than the passes that they save.
_LEAST_SHARED_WIDTH = 6
_LEAST_SHARED_PROBLEMS = 4


def response_fitters(
    problem: Problem, data: BatchData, results: Results, rows: Rows, starts: Array, problems: Array
) -> tuple[Callable[[ThreadPool], Fitter], int]:
    """Return a maker of fitters, and the number of problems that share a pass."""
    length, first = data.length, int(problems[0])
    own_rows = None if rows is None else rows[starts[first] : starts[first + 1]] - first * length
    clusters = cluster_codes(problem)
    shared = None
    if (
        is_plain(problem.options)
        and not problem.options.firth
        and problem.spec.has_row_kernel
        and problem.width >= _LEAST_SHARED_WIDTH
        and len(problems) >= _LEAST_SHARED_PROBLEMS
    ):
        with ThreadPool(problem.options.threads) as pool:
            typical, _ = _window(problem, first, length, None)
            if "weights" in data:
                weights = _mean_of(data, "weights", problems)
                typical = typical._replace(data=typical.data.with_weights(weights))
            if "frequencies" in data:
                frequencies = {"frequencies": _mean_of(data, "frequencies", problems)}
                typical = typical.with_arguments(typical.response.arguments | frequencies)
            shared = Shared(typical.objective(pool))

    def new_lane(shared: Shared, pool: ThreadPool) -> Lane:
        lane, pairs = _window(problem, first, length, None)
        return Lane(lane.objective_on(shared.design, pool), Windows(pairs), problem.options.tol)

    def new_fitter(pool: ThreadPool) -> Fitter:
        own, pairs = _window(problem, first, length, own_rows)
        own_clusters = None if clusters is None else _add_rows(pairs, clusters, first, length)
        return ResponseFitter(
            length,
            Windows(pairs),
            shared,
            [] if shared is None else [new_lane(shared, pool) for _ in range(N_LANES)],
            rows,
            starts,
            *fitter_arguments(own, results, own.objective(pool), own_clusters),
        )

    return new_fitter, 1 if shared is None else N_LANES


def _mean_of(data: BatchData, name: str, problems: Array) -> Array:
    means: Array = data.numbers(name).reshape(-1, data.length)[problems].mean(0)
    return np.nan_to_num(means)


def _window(
    problem: Problem, index: int, length: int, rows: Rows
) -> tuple[Problem, list[tuple[Array, Array]]]:
    """Return one problem, with copies of its arguments, and each beside its source."""
    pairs: list[tuple[Array, Array]] = []
    arguments = {
        name: _add_pair(pairs, value, index, length) if isinstance(value, np.ndarray) else value
        for name, value in problem.response.arguments.items()
    }
    weights = problem.data.optional("weights")
    if weights is not None:
        weights = _add_pair(pairs, weights, index, length)
    data = problem.data.on_rows(rows).with_weights(weights)
    return problem.with_arguments(arguments)._replace(data=data), pairs


def _add_rows(pairs: list[tuple[Array, Array]], whole: Array, index: int, length: int) -> Array:
    """As `_add_pair`, for each row of a matrix."""
    part = whole[:, index * length : (index + 1) * length].copy()
    pairs += zip(whole, part, strict=True)
    return part


def _add_pair(pairs: list[tuple[Array, Array]], whole: Array, index: int, length: int) -> Array:
    part = whole[index * length : (index + 1) * length].copy()
    pairs.append((np.ascontiguousarray(whole), part))
    return part

"""Give each thread a fitter, and share the problems among them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from lbcore._core.batch.fitter import Fitter, Results, fit_chunks
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.covariance import Covariance
from lbcore._data.arrays import Array, Codes, Rows
from lbcore._data.clusters import clusterings
from lbcore._data.machine import require_memory
from lbcore._data.options import Options
from lbcore._data.progress import Tally, open_bar
from lbcore._drivers.single import null_solver
from lbcore._drivers.solving import solver_for
from lbcore._models.problem import Problem

# Work is counted in entries of X, with a fixed share for each row and for each problem.
_ROW_WORK = 8
_PROBLEM_WORK = 2000
_CHUNK_WORK = 400_000  # a few milliseconds
_WORK_FOR_ALL_THREADS = 500_000
_CHUNKS_PER_THREAD = 8
_MOST_REPORTS = 100


def new_results(problem: Problem, count: int, baseline_starts: Rows = None) -> Results:
    """Return room for so many problems' results."""
    size, has_cov = problem.layout.n_predictors * problem.width, problem.options.cov is not None
    require_memory(
        8 * count * size * (2 + has_cov * (size + 1) / 2),
        f"keeping {count:,} fits of {size:,} parameters",
        "pass cov=None, or fit fewer at once",
    )
    return Results(count, size, has_cov, len(problem.spec.statistics), baseline_starts)


def cluster_codes(problem: Problem) -> Codes | None:
    """Return the `clusterings`, if there are clusters."""
    return clusterings(problem.data.cluster_ways()) if "cluster" in problem.data else None


def is_plain(options: Options) -> bool:
    """Tell whether only the maximum of a smooth likelihood is asked for, by whatever route."""
    is_free = options.start is None and options.max_iter is None
    return is_free and options.method == "auto" and options.l1 is None


def fitter_arguments(
    problem: Problem, results: Results, objective: Regression, clusters: Codes | None
) -> tuple[Any, ...]:
    """Return what every kind of fitter is built from."""
    options = problem.options
    return (
        results,
        solver_for(objective, options),
        None if options.cov is None else Covariance(options.cov, clusters),
        partial(null_solver, problem, objective.pool),
        None if options.start is None else problem.layout.flatten(options.start),
        options.firth,
    )


class Runner:
    """Keeps the threads and their fitters for the length of a call."""

    def __init__(
        self,
        problem: Problem,
        total: int,
        new_fitter: Callable[[ThreadPool], Fitter],
        report: Callable[[int], None] | None,
        stack: ExitStack,
    ) -> None:
        self._problem, self._total, self._new_fitter = problem, total, new_fitter
        self._report, self._stack = report, stack
        self._pools: dict[bool, tuple[ThreadPool, list[Fitter]]] = {}
        self._done = 0

    def run(
        self,
        problems: Array,
        n_rows: Array,
        *,
        together: int = 1,
        prepare: Callable[[Any], None] = lambda _: None,
    ) -> None:
        """Fit these problems, preferably `together` at a time. `prepare` is given each fitter."""
        threads = self._problem.options.threads
        work = (
            n_rows * (self._problem.width * self._problem.layout.n_predictors + _ROW_WORK)
            + _PROBLEM_WORK
        )
        # A problem that would keep the other threads waiting gets them all.
        is_large = work > max(_WORK_FOR_ALL_THREADS, work.sum() / (2 * threads * together))
        for large in (True, False):
            chosen = is_large == large
            if not chosen.any():
                continue
            bounds = _chunk_bounds(work[chosen], together)
            pool, fitters = self._pool(large, min(threads, len(bounds) - 1))
            for fitter in fitters:
                prepare(fitter)
            self._run_chunks(pool, fitters, problems[chosen], bounds)

    def skip(self, count: int) -> None:
        """Count problems as done."""
        self._done += count
        if self._report is not None and count:
            self._report(self._done)

    def _pool(self, large: bool, size: int) -> tuple[ThreadPool, list[Fitter]]:
        size = 1 if large else size
        if large not in self._pools or self._pools[large][0].size < size:
            enter = self._stack.enter_context
            pool = enter(ThreadPool(size))
            own_threads = self._problem.options.threads if large else 1
            fitters = [self._new_fitter(enter(ThreadPool(own_threads, pool))) for _ in range(size)]
            self._pools[large] = pool, fitters
        return self._pools[large]

    def _run_chunks(
        self, pool: ThreadPool, fitters: list[Fitter], problems: Array, bounds: Array
    ) -> None:
        n_chunks = step = len(bounds) - 1
        if self._report is not None:
            share = self._total / _MOST_REPORTS / len(problems)
            step = max(int(share * n_chunks), 1 + (pool.size - 1) * _CHUNKS_PER_THREAD)
        for first, last in pairwise([*range(0, n_chunks, step), n_chunks]):
            fit_chunks(pool, fitters, problems, bounds[first : last + 1])
            self.skip(int(bounds[last] - bounds[first]))


@contextmanager
def running(
    problem: Problem, total: int, new_fitter: Callable[[ThreadPool], Fitter]
) -> Iterator[Runner]:
    """Return a context that gives a runner, with the progress that the options ask for."""
    progress: Any = problem.options.progress
    with ExitStack() as stack:
        bar = stack.enter_context(open_bar("Fitting", " fits", total)) if progress is True else None

        def report(done: int) -> None:
            if bar is None:
                progress(Tally(done, total))
            else:
                bar.update(done - bar.n)

        yield Runner(problem, total, new_fitter, None if progress is False else report, stack)


def _chunk_bounds(work: Array, together: int) -> Array:
    chunk_of = (work.cumsum() - work)[::together] // _CHUNK_WORK
    return np.append(np.flatnonzero(np.diff(chunk_of, prepend=-1)) * together, len(work))

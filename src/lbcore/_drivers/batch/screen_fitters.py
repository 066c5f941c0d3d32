"""The base fit of a screen, and the fitters that go on from it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lbcore._core.batch.departures import CandidateReader
from lbcore._core.batch.fitter import Fitter, Results
from lbcore._core.batch.glm_screen import GLMScreenFitter
from lbcore._core.batch.moments import moments_at
from lbcore._core.batch.screen import ScreenFitter
from lbcore._core.batch.series import series_at
from lbcore._core.design.bordered import BorderedDesign
from lbcore._core.objectives.pinned import Pinned
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._data.candidates import Candidates
from lbcore._drivers.batch.running import fitter_arguments, is_plain
from lbcore._drivers.single import null_solver, raise_for_invalid
from lbcore._drivers.solving import solver_for
from lbcore._models.problem import Problem

_PADDING = 8  # the core writes whole vectors of numbers


def screen_fitters(
    problem: Problem, candidates: Candidates, results: Results, base_values: Floats
) -> Callable[[ThreadPool], Fitter]:
    """Fit the base model, and return a maker of fitters that write to `results`."""
    data, options, drops_rows = problem.data, problem.options, candidates.missing == "drop"
    with ThreadPool(options.threads) as pool:
        base = _base_solver(problem, pool)
        base.solve()
        fitter_type = _fitter_type(problem, candidates, base, pool)
    if base.status_name == "invalid":
        raise_for_invalid(problem)
    clusters, n_rows = data.clusters(), data.table.n_rows

    def new_fitter(pool: ThreadPool) -> Fitter:
        design = BorderedDesign(problem.design(), np.zeros(n_rows + _PADDING)[:n_rows])
        copies = data.optional("frequencies")
        reader = CandidateReader(
            design, n_rows, data.rows, copies, candidates.missing, candidates.code
        )
        objective = problem.objective(pool, design)
        return fitter_type(
            reader,
            base,
            _base_solver(problem, pool) if drops_rows else None,
            _pinned_solver(objective, base, problem) if options.firth else None,
            base_values,
            is_plain(options),
            *fitter_arguments(problem, results, objective, clusters),
        )

    return new_fitter


def _fitter_type(
    problem: Problem, candidates: Candidates, base: Solver, pool: ThreadPool
) -> Callable[..., ScreenFitter]:
    """Expand the base fit, if the model and the options allow."""
    options, has_series, count = problem.options, problem.spec.has_series, len(candidates.keys)
    is_penalised = options.firth or (options.l2 is not None and options.l2[-1])
    if is_penalised or not is_plain(options) or not (has_series or base.objective.is_quadratic):
        return ScreenFitter
    drops_rows = candidates.missing == "drop"
    if (moments := moments_at(base, count, drops_rows or candidates.seem_sparse())) is None:
        return ScreenFitter
    null_moments = None
    if drops_rows:
        null = null_solver(problem, pool)
        null.solve()
        null_moments = moments_at(null, count, True)
    return partial(GLMScreenFitter, moments, null_moments, series_at(base) if has_series else None)


def _base_solver(problem: Problem, pool: ThreadPool) -> Solver:
    l2, l1 = (
        None if penalty is None or not penalty[:-1].any() else penalty[:-1]
        for penalty in (problem.options.l2, problem.options.l1)
    )
    base = problem.with_options(l2=l2, l1=l1, cov=None, method="auto", max_iter=None)
    return solver_for(base.objective(pool), base.options)


def _pinned_solver(objective: Regression, base: Solver, problem: Problem) -> Solver:
    """Firth's penalty involves the candidate, so its test keeps the column and holds it at 0."""
    pinned = Pinned(objective, objective.size - 1, np.append(base.is_dropped, False))
    return new_solver(pinned, tol=problem.options.tol)

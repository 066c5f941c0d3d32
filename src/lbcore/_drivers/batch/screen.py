"""A base model with one candidate column added at a time."""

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
from lbcore._drivers.batch.running import (
    fitter_arguments,
    is_plain,
    new_results,
    running,
)
from lbcore._drivers.single import raise_for_invalid
from lbcore._drivers.solving import solver_for
from lbcore._models.problem import Call, Problem
from lbcore._results.batch import Screen, free_name

_SHARES_PER_THREAD = 8
_PADDING = 8  # the core writes whole vectors of numbers


def fit_candidates(call: Call, columns: Any) -> Screen:
    """Do the work of `fit_screen`, but issue no warning."""
    problem, candidates = _read(call, columns)
    data, count = problem.data, len(candidates.keys)
    drops_rows = call.settings.missing == "drop"
    with ThreadPool(problem.options.threads) as pool:
        base = _base_solver(problem, pool)
        base.solve()
        series = series_at(base, count) if _suits_series(problem) else None
    if base.status_name == "invalid":
        raise_for_invalid(problem)
    results, base_values = new_results(problem, count), np.full(count, np.nan)
    clusters = problem.data.clusters()

    def new_fitter(pool: ThreadPool) -> Fitter:
        column = np.zeros(data.table.n_rows + _PADDING)[: data.table.n_rows]
        objective = problem.objective(pool, BorderedDesign(problem.design(), column))
        return ScreenFitter(
            base,
            series,
            _base_solver(problem, pool) if drops_rows else None,
            _pinned_solver(objective, base, problem) if problem.options.firth else None,
            base_values,
            data.rows,
            is_plain(problem.options),
            *fitter_arguments(problem, results, objective, clusters),
        )

    faults = {}
    with running(problem, count, new_fitter) as runner:
        for first, block in candidates.blocks():
            problems = np.arange(first, first + block.shape[1])
            share = len(problems) // (_SHARES_PER_THREAD * problem.options.threads)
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
        problem,
        results,
        faults,
        None,
        keys=candidates.keys,
        n_dropped=data.n_dropped + data.n_repeated - results.arrays["n_obs"],
        _lr_statistics=2 * np.maximum(results.arrays["value"] - base_values, 0),
    )


def _read(call: Call, columns: Any) -> tuple[Problem, Candidates]:
    """The problem's schema and options have the candidate last; its table's parts do not."""
    if call.X is None:
        response = next(iter(call.rows.values()))
        call = call._replace(X=np.empty((len(response) if hasattr(response, "__len__") else 1, 0)))
    data = call.read_data()
    call.apply_formula(data)
    candidates = Candidates(columns, data.table.n_rows)
    check_indexes({"X": call.X, "candidates": columns, **call.rows})
    schema = data.table.schema
    name = free_name("candidate", schema) if schema.named else f"x{len(schema.columns)}"
    data.table = data.table._replace(schema=schema.with_column(name))
    return call.read_problem(data), candidates


def _suits_series(problem: Problem) -> bool:
    options = problem.options
    is_penalised = options.firth or (options.l2 is not None and options.l2[-1])
    return problem.spec.has_series and is_plain(options) and not is_penalised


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

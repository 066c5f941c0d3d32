"""The steps that every regression's fit goes through."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, NoReturn

import numpy as np

from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.covariance import Covariance
from lbcore._core.solvers.methods import new_solver
from lbcore._core.solvers.null_model import NullModel
from lbcore._core.solvers.row_space.choice import row_space_solver, suits_single_fit
from lbcore._data.arrays import Floats
from lbcore._data.machine import require_memory
from lbcore._data.options import Options
from lbcore._drivers.refit.firth_tests import ratio_test_fields
from lbcore._drivers.repeats import without_repeats
from lbcore._drivers.solving import solve
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._models.spec import RegressionSpec
from lbcore._results.diagnosis import warn_about
from lbcore._results.fit import Fit, Trace

_MATRIX_COPIES = 4  # a matrix, its factor, and the threads' partial sums
_ALWAYS_ROOM = 1000  # parameters
_MANY_COLUMNS = 400  # fewer cost too little to factor for any to be worth eliminating
NULL_TOL = 1e-10


def fit_regression(problem: Problem) -> Fit:
    """Solve, wrap the result and issue its warnings."""
    data, options = problem.data, problem.options
    if len(data.table.schema.names) >= _MANY_COLUMNS and problem.spec.can_absorb:
        from lbcore._drivers.absorbed.ordinary import by_elimination

        if isinstance(found := by_elimination(problem), Fit):
            warn_about(found)
            return found
        options = options if found is None else options._replace(start=found)
    clusters = None if options.cov is None else data.clusters()
    with ThreadPool(options.threads) as pool:
        merged = without_repeats(problem, pool)
        objective = merged.objective(pool)
        build = _builder(problem.spec, objective, options)
        solver, trace = solve(objective, options, problem.layout, build)
        if solver.status_name == "invalid":
            raise_for_invalid(problem)
        cov = None if options.cov is None else Covariance(options.cov, clusters).of(solver)
        fit = solved_fit(problem, solver, NullModel(partial(null_solver, merged, pool)), cov, trace)
    warn_about(fit)
    return fit


def solved_fit(
    problem: Problem,
    solver: Solver,
    null: NullModel,
    cov: Floats | None = None,
    trace: Trace | None = None,
) -> Fit:
    """Wrap the solver's present point. Its thread pool must still be open."""
    spec, data, layout, params = problem.spec, problem.data, problem.layout, solver.params
    null_loglik, numbers = null.beside(solver)
    pairs = zip(spec.statistic_types().items(), numbers, strict=False)
    statistics = {field: kind(value) for (field, kind), value in pairs}
    if cov is not None:
        freedom = data.n_repeated - np.count_nonzero(~solver.is_dropped)
        factor = problem.cov_factor(statistics, data.n_repeated, freedom)
        cov = cov if factor is None else cov * factor
    return spec.fit_type(
        params=layout.params(params),
        cov=None if cov is None else layout.covariance(cov),
        loglik=solver.loglik,
        null_loglik=null_loglik,
        n_obs=data.n_repeated,
        n_dropped=data.n_dropped,
        status=solver.status_name,
        n_iter=solver.n_iter,
        aliased=_flagged_names(problem, solver.is_dropped),
        infinite=_flagged_names(problem, solver.is_infinite),
        trace=trace,
        **problem.known_fields(),
        **statistics,
        **spec.fitted_fields(problem.response, solver.objective, params, cov is not None),
        **(ratio_test_fields(problem, solver, cov) if problem.options.firth else {}),
    )


def raise_for_invalid(problem: Problem) -> NoReturn:
    """Say why a solver found no finite likelihood."""
    table, rows = problem.data.table, problem.data.rows
    table.check_finite(rows)
    if cause := problem.spec.why_undefined():
        raise InputError(cause)
    table.raise_for_nonfinite(rows)


def null_solver(problem: Problem, pool: ThreadPool) -> Solver:
    """A solver of the model with no columns, not yet run."""
    return new_solver(problem.without_columns().objective(pool), tol=NULL_TOL)


def _flagged_names(problem: Problem, flags: Any) -> tuple[str, ...]:
    """The columns that are flagged in any linear predictor."""
    if 1 not in flags.tobytes():
        return ()
    names = problem.names
    return tuple(compress(names, flags.reshape(-1, len(names)).any(axis=0)))


def _builder(
    spec: RegressionSpec, objective: Regression, options: Options
) -> Callable[..., Solver]:
    """What makes the solver, once it is known to have the memory that it needs."""
    require_room = partial(_require_room, spec, objective, options)
    is_plain = options.method == "auto" and options.l1 is None and options.max_iter != 0
    if is_plain and suits_single_fit(objective, wants_errors=options.cov is not None):
        return partial(row_space_solver, require_room=require_room)
    require_room()
    return new_solver


def _require_room(spec: RegressionSpec, objective: Regression, options: Options) -> None:
    if objective.size <= _ALWAYS_ROOM or options.l1 is not None:
        return
    if options.method == "auto" and objective.is_wide:
        return
    by_columns = objective.is_hessian_free and options.method in ("auto", "lb", "lb-scalar")
    order = objective.design.n_columns if by_columns else objective.size
    remedy = 'use method="auto" with l2= on every column, which forms no square matrix'
    if spec.can_absorb:
        remedy = f"pass factors of many levels as absorb=, or {remedy}"
    require_memory(
        _MATRIX_COPIES * 8 * order**2,
        f"method {options.method!r} with {objective.size:,} parameters",
        remedy,
    )

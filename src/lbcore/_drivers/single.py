"""The steps that every regression's fit goes through."""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.base import Design
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.covariance import Covariance
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._data.data import FitData
from lbcore._data.machine import require_memory
from lbcore._data.options import Options, check_flag, read_options
from lbcore._drivers.solving import Layout, solve
from lbcore._results.diagnosis import warn_about, warn_about_weak
from lbcore._results.fit import Fit, Trace

FitT = TypeVar("FitT", bound=Fit)

_MATRIX_COPIES = 4  # a matrix, its factor, and the threads' partial sums
_ALWAYS_ROOM = 1000  # parameters
_NULL_TOL = 1e-10


class Model(NamedTuple):
    """What a model adds to the data and the options."""

    objective: type[Regression]
    arguments: dict[str, Any]  # the objective's, apart from the weights and the penalty
    fields: dict[str, Any]  # the fit's, where they are known before solving
    layout: Layout = Layout()
    after: Callable[[Solver], dict[str, Any]] | None = None  # the fit's remaining fields


def shared_options(
    data: FitData, methods: Sequence[str], given: dict[str, Any], n_classes: int | None = None
) -> Options:
    """Check the shared options among the arguments that a fit_* function was given.

    Without an intercept, or a baseline hazard in its place, this also recodes the first factor.
    """
    has_constant = check_flag("intercept", given.get("intercept", True)) or "time" in data
    if data.table.schema.has_factors and not has_constant:
        data.table = data.table.with_full_factor()
    shared = {name: given[name] for name in Options._fields if name in given}
    return read_options(
        data.table.schema,
        methods=methods,
        clustered="cluster" in data,
        n_classes=n_classes,
        **shared,
    )


def fit_regression(fit_type: type[FitT], model: Model, data: FitData, options: Options) -> FitT:
    """Solve, wrap the result and issue its warnings."""
    clusters = None if options.cov is None else data.clusters()
    with ThreadPool(options.threads) as pool:
        objective = build_objective(model, data, options, pool)
        _require_room(objective, options)
        solver, trace = solve(objective, options, model.layout)
        if solver.status_name == "invalid":
            data.table.raise_for_nonfinite(data.rows)
        cov = None if options.cov is None else Covariance(options.cov, clusters).of(solver)
        null_loglik = solver.null_loglik
        if math.isnan(null_loglik):
            null_loglik = _null_loglik(model, data, options, pool)
        fit = solved_fit(fit_type, model, data, options, solver, null_loglik, cov, trace)
    warn_about(fit)
    if cov is not None and fit.converged:
        warn_about_weak(flagged_names(fit.names, solver.is_weak))
    return fit


def solved_fit(
    fit_type: type[FitT],
    model: Model,
    data: FitData,
    options: Options,
    solver: Solver,
    null_loglik: float,
    cov: Floats | None = None,
    trace: Trace | None = None,
) -> FitT:
    """Wrap the solver's present point. Its pool must still be open."""
    extra = {} if model.after is None else model.after(solver)
    names = data.table.schema.parameter_names(options.intercept)
    return fit_type(
        params=model.layout.params(solver.params),
        cov=None if cov is None else model.layout.covariance(cov),
        loglik=solver.loglik,
        null_loglik=null_loglik,
        n_obs=data.n_obs,
        n_dropped=data.n_dropped,
        status=solver.status_name,
        n_iter=solver.n_iter,
        aliased=flagged_names(names, solver.is_dropped),
        infinite=flagged_names(names, solver.is_infinite),
        trace=trace,
        **known_fields(model, data, options),
        **extra,
    )


def known_fields(model: Model, data: FitData, options: Options) -> dict[str, Any]:
    """The fields of the fit that do not depend on the solution."""
    is_clustered = "cluster" in data and options.cov is not None
    return {
        "method": options.method,
        "_schema": data.table.schema,
        "_cov_kind": "clustered" if is_clustered else options.cov,
        "_has_intercept": options.intercept,
        "_has_offset": "offset" in data,
        "_l2": options.l2,
        "_l1": options.l1,
        **model.fields,
    }


def build_objective(
    model: Model, data: FitData, options: Options, pool: ThreadPool, *, null: bool = False
) -> Regression:
    """The objective on the rows in use, ready to solve; if `null`, with no columns."""
    design = assemble_design(() if null else data.table.parts, data.table.n_rows, options.intercept)
    objective = new_objective(
        design if data.rows is None else design.view(data.rows),
        model,
        data,
        options._replace(l2=None) if null else options,
        pool,
    )
    objective.prepare()
    return objective


def new_objective(
    design: Design, model: Model, data: FitData, options: Options, pool: ThreadPool
) -> Regression:
    """The objective on any design over the data's table, not yet prepared."""
    weights = data.optional("weights")
    return model.objective(design, pool, weights=weights, l2=options.l2, **model.arguments)


def null_solver(model: Model, data: FitData, options: Options, pool: ThreadPool) -> Solver:
    """A solver of the model with no columns, not yet run."""
    return new_solver(build_objective(model, data, options, pool, null=True), tol=_NULL_TOL)


def flagged_names(names: tuple[str, ...], flags: Any) -> tuple[str, ...]:
    """The columns that are flagged in any linear predictor."""
    if 1 not in flags.tobytes():
        return ()
    return tuple(compress(names, flags.reshape(-1, len(names)).any(axis=0)))


def _null_loglik(model: Model, data: FitData, options: Options, pool: ThreadPool) -> float:
    solver = null_solver(model, data, options, pool)
    solver.solve()
    return solver.loglik


def _require_room(objective: Regression, options: Options) -> None:
    if objective.size <= _ALWAYS_ROOM or options.l1 is not None:
        return
    if options.method == "auto" and objective.is_wide:
        return
    by_columns = objective.has_approximate_hessian and options.method in ("auto", "lb", "lb-scalar")
    order = objective.design.n_columns if by_columns else objective.size
    require_memory(
        _MATRIX_COPIES * 8 * order**2,
        f"method {options.method!r} with {objective.size:,} parameters",
        'use method="auto" with l2= on every column, which forms no square matrix',
    )

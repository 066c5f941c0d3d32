"""Run a solver as the options ask, with its trace and progress."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._data.options import Options
from lbcore._data.progress import Callback, reporting
from lbcore._models.layout import Layout
from lbcore._results.fit import Trace


def solver_for(
    objective: Objective,
    options: Options,
    callback: Callback | None = None,
    build: Callable[..., Solver] = new_solver,
) -> Solver:
    """Return the solver that the options ask for, not yet run."""
    if options.l1 is not None:
        build = partial(build, l1=options.l1)
    # Any other covariance would write the expected information over it.
    uses_hessian = options.cov == "model" or not objective.has_expected_information
    return build(
        objective,
        options.method,
        tol=options.tol,
        max_iter=options.max_iter,
        wants_hessian=options.cov is not None and uses_hessian,
        callback=callback,
    )


def solve(
    objective: Objective,
    options: Options,
    layout: Layout,
    build: Callable[..., Solver] = new_solver,
) -> tuple[Solver, Trace | None]:
    """Return the solver once it has run, and the trace if one was asked for."""
    start = None if options.start is None else layout.flatten(options.start)
    if not options.trace and options.progress is False:
        solver = solver_for(objective, options, None, build)
        solver.solve(start)
        return solver, None
    steps: list[tuple[float, Floats]] = []
    with reporting(options.progress, "Fitting") as report:

        def on_step(iteration: int, value: float, flat: Any) -> None:
            params = layout.params(flat)
            if options.trace:
                steps.append((value, params))
            if report is not None:
                report(iteration, value, params)

        solver = solver_for(objective, options, on_step, build)
        solver.solve(start)
    if not steps:
        return solver, None
    values, params = zip(*steps, strict=True)
    return solver, Trace(params=np.array(params), objective=np.array(values))

"""The solver behind each `method=`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers import bounds, newton
from lbcore._core.solvers.auto import Auto
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.lasso.choice import lasso_solver
from lbcore._core.solvers.least_squares import LeastSquares
from lbcore._core.solvers.multistart import MULTISTART_SOLVERS

# With the default limit on its steps.
_METHODS: dict[str, tuple[type[Solver], int]] = {
    "auto": (Auto, 1000),
    "lb": (bounds.LowerBound, 10_000),
    "lb-extended": (bounds.ExtendedBound, 10_000),
    "lb-scalar": (bounds.ScalarBound, 10_000),
    "jj": (bounds.LocalBound, 10_000),
    "cubic": (bounds.CubicBound, 10_000),
    "alb": (newton.AdaptiveBound, 1000),
    "calb": (newton.CubicAdaptiveBound, 1000),
    "newton": (newton.Newton, 1000),
    "newton-plain": (newton.PlainNewton, 100),
}


def new_solver(
    objective: Objective,
    method: str = "auto",
    *,
    tol: float,
    max_iter: int | None = None,
    l1: NDArray[np.float64] | None = None,
    wants_hessian: bool = False,
    callback: Callable[[int, float, Any], object] | None = None,
) -> Solver:
    """A solver for the objective, not yet run."""
    solver, default_limit = _METHODS[method]
    if objective.is_quadratic and method == "auto":
        solver = LeastSquares
    if objective.has_local_maxima:
        solver = MULTISTART_SOLVERS[method]
    build: Callable[..., Solver] = solver if l1 is None else partial(lasso_solver, l1=l1)
    built = build(
        objective,
        tol=tol,
        max_iter=default_limit if max_iter is None else max_iter,
        wants_hessian=wants_hessian,
        callback=callback,
    )
    # An L1 term needs the columns themselves, and Firth's objectives choose their own basis.
    built.owns_basis = l1 is None and not objective.has_local_maxima
    built.owns_ancillary = True
    return built

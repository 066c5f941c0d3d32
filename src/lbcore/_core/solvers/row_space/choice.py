"""When a ridge problem is solved in its row space."""

from collections.abc import Callable
from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.arrays import Floats
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.lasso.choice import lasso_solver
from lbcore._core.solvers.lasso.penalised import Penalised
from lbcore._core.solvers.methods import new_solver
from lbcore._core.solvers.row_space.path import RowSpacePath
from lbcore._core.solvers.row_space.reduction import suits_row_space
from lbcore._core.solvers.row_space.single import RowSpaceFit

# About how many passes over the table the other solvers take.
_PASSES_OF_A_FIT = 60
_PASSES_OF_A_PATH = 1000
_MAX_ITER = 1000


def suits_single_fit(objective: Objective, *, wants_errors: bool) -> bool:
    """Errors need one Hessian of all the columns, and least squares needs no more."""
    if wants_errors and objective.is_quadratic:
        return False
    return suits_row_space(objective, _PASSES_OF_A_FIT)


def row_space_solver(
    objective: Objective,
    _method: str,
    *,
    require_room: Callable[[], None],
    max_iter: int | None,
    **options: Any,
) -> Solver:
    """Takes the place of `new_solver` for the default method."""
    solver = RowSpaceFit(
        objective, new_solver, require_room, max_iter=max_iter or _MAX_ITER, **options
    )
    solver.owns_basis = solver.owns_ancillary = True
    return solver


def path_solver(objective: Objective, l1: Floats, **options: Any) -> Penalised:
    """A solver that can follow falling penalties; `l1` has a weight for each column."""
    if not l1.any() and suits_row_space(objective, _PASSES_OF_A_PATH):
        return RowSpacePath(objective, **options)
    return lasso_solver(objective, l1, **options)

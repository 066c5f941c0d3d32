from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver

def new_checked_solver(
    second_order: Any, objective: Objective, method: str, **options: Any
) -> Solver: ...

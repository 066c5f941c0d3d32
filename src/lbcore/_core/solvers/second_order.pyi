from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver
from lbcore._drivers.maximize.second_order import SecondOrderCheck

def new_checked_solver(
    second_order: SecondOrderCheck, objective: Objective, method: str, **options: Any
) -> Solver: ...

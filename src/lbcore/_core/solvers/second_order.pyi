from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver
from lbcore._drivers.maximize.second_order import Examiner

def new_examined_solver(
    examiner: Examiner, objective: Objective, method: str, **options: Any
) -> Solver: ...

from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.objectives.mixture import Mixture
from lbcore._core.objectives.working_set import Expansion
from lbcore._core.solvers.base import Solver

def new_simplex_solver(objective: Objective, method: str, **options: Any) -> Solver: ...
def reached(solver: Solver) -> Expansion | None: ...
def gain_bound(mixture: Mixture, expansion: Expansion) -> float: ...

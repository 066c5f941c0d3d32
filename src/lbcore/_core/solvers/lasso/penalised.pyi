from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.arrays import Floats
from lbcore._core.solvers.base import Solver

class Penalised(Solver):
    slopes: Floats
    def __init__(
        self, objective: Objective, l1: Floats, *, strength: float = 1, **options: Any
    ) -> None: ...
    def follow(self, strength: float, tol: float, max_iter: int) -> None: ...

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.arrays import Floats
from lbcore._core.solvers.base import Solver

MULTISTART_SOLVERS: dict[str, type[Solver]]

class Scout(Solver):
    def __init__(self, objective: Objective) -> None: ...
    @property
    def is_small(self) -> bool: ...
    def maxima(self, solver: Solver, n_starts: int) -> list[tuple[float, Floats]]: ...

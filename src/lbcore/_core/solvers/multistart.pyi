import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver

FIRTH_SOLVERS: dict[str, type[Solver]]

class Scout(Solver):
    def __init__(self, objective: Objective) -> None: ...
    @property
    def is_small(self) -> bool: ...
    def maxima(self, solver: Solver, n_starts: int) -> list[tuple[float, NDArray[np.float64]]]: ...

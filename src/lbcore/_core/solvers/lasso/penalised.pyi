from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver

class Penalised(Solver):
    slopes: NDArray[np.float64]
    def __init__(
        self, objective: Objective, l1: NDArray[np.float64], *, strength: float = 1, **options: Any
    ) -> None: ...
    def follow(self, strength: float, tol: float, max_iter: int) -> None: ...

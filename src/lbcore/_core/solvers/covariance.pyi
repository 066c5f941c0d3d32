import numpy as np
from numpy.typing import NDArray

from lbcore._core.solvers.base import Solver

class Covariance:
    def __init__(self, kind: str, clusters: NDArray[np.int32] | None = None) -> None: ...
    def of(self, solver: Solver) -> NDArray[np.float64]: ...

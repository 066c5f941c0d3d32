import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective

class Pinned(Objective):
    value: float
    def __init__(self, whole: Objective, index: int, is_dropped: NDArray[np.bool_]) -> None: ...
    def free_part(self, params: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def slope(self, free_params: NDArray[np.float64]) -> float: ...

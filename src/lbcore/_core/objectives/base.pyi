import numpy as np
from numpy.typing import ArrayLike, NDArray

from lbcore._core.runtime.threads import ThreadPool

class Objective:
    pool: ThreadPool
    size: int
    total_weight: float
    unit_weight: float
    hessian_cost: float
    has_approximate_hessian: bool
    def derivatives(
        self, params: ArrayLike
    ) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]: ...
    def bound(self, params: ArrayLike | None = None) -> NDArray[np.float64]: ...

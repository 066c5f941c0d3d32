from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lbcore._core.objectives.base import Objective

STATUS_NAMES: tuple[str, ...]

class Solver:
    objective: Objective
    status_name: str
    params: NDArray[np.float64]
    value: float
    loglik: float
    null_value: float
    null_loglik: float
    is_dropped: NDArray[np.bool_]
    is_infinite: NDArray[np.bool_]
    is_weak: NDArray[np.bool_]
    n_iter: int
    def __init__(
        self,
        objective: Objective,
        *,
        tol: float,
        max_iter: int,
        wants_hessian: bool = False,
        callback: Callable[[int, float, NDArray[np.float64]], object] | None = None,
    ) -> None: ...
    def solve(self, start: ArrayLike | None = None) -> None: ...

from collections.abc import Callable

from numpy.typing import ArrayLike

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.arrays import Floats, Mask

STATUS_NAMES: tuple[str, ...]

class Solver:
    owns_basis: bool
    owns_ancillary: bool
    objective: Objective
    status_name: str
    params: Floats
    value: float
    loglik: float
    null_value: float
    is_dropped: Mask
    is_infinite: Mask
    n_iter: int
    def __init__(
        self,
        objective: Objective,
        *,
        tol: float,
        max_iter: int,
        wants_hessian: bool = False,
        callback: Callable[[int, float, Floats], object] | None = None,
    ) -> None: ...
    def solve(self, start: ArrayLike | None = None) -> None: ...

def noise_in(size_of_value: float) -> float: ...
def least_gain(noise: float) -> float: ...
def rough_dispersion(below_saturated: float, total_weight: float, typical_loss: float) -> float: ...

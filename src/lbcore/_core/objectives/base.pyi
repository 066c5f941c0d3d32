from numpy.typing import ArrayLike

from lbcore._core.runtime.arrays import Floats
from lbcore._core.runtime.threads import ThreadPool

class Objective:
    pool: ThreadPool
    size: int
    total_weight: float
    unit_weight: float
    hessian_cost: float
    has_local_maxima: bool
    is_hessian_free: bool
    is_quadratic: bool
    has_expected_information: bool
    def derivatives(self, params: ArrayLike) -> tuple[float, Floats, Floats]: ...
    def bound(self, params: ArrayLike | None = None) -> Floats: ...

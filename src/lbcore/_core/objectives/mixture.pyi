import numpy as np
from numpy.typing import NDArray

from lbcore._core.design.dense import DenseDesign
from lbcore._core.objectives.base import Objective
from lbcore._core.objectives.working_set import Expansion, WorkingSet
from lbcore._core.runtime.threads import ThreadPool

class Mixture(Objective):
    working_set: WorkingSet
    latest: Expansion
    null_value: float
    log_scale: float
    def __init__(
        self,
        table: DenseDesign,
        pool: ThreadPool,
        rows: NDArray[np.intp] | None,
        weights: NDArray[np.float64] | None,
        is_log: bool,
    ) -> None: ...
    def expand(
        self, params: NDArray[np.float64], members: NDArray[np.intp], capped: bool = False
    ) -> Expansion: ...

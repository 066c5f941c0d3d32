from typing import Self

from lbcore._core.design.dense import DenseDesign
from lbcore._core.objectives.base import Objective
from lbcore._core.objectives.working_set import Expansion, WorkingSet
from lbcore._core.runtime.arrays import Array, Floats
from lbcore._core.runtime.threads import ThreadPool

class Mixture(Objective):
    working_set: WorkingSet
    caps_curvature: bool
    latest: Expansion
    null_value: float
    log_scale: float
    n_rows: int
    def __init__(
        self,
        table: DenseDesign,
        pool: ThreadPool,
        rows: Array | None,
        weights: Floats | None,
        is_log: bool,
    ) -> None: ...
    def surrogate(self) -> Self | None: ...
    def expand(self, params: Floats, members: Array, capped: bool = False) -> Expansion: ...

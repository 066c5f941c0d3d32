from typing import Any

from lbcore._core.batch.fitter import Fitter
from lbcore._core.design.dense import DenseDesign
from lbcore._core.solvers.base import Solver
from lbcore._inputs.arrays import Floats, Rows

def best_together(item_size: int) -> int: ...

class ScreenFitter(Fitter):
    def __init__(
        self,
        base: Solver,
        refit: Solver | None,
        pinned: Solver | None,
        base_values: Floats,
        rows: Rows,
        is_warm: bool,
        *arguments: Any,
    ) -> None: ...
    def turn_to(self, candidates: DenseDesign, first: int) -> None: ...

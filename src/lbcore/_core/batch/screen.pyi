from typing import Any

from lbcore._core.batch.fitter import Fitter
from lbcore._core.batch.series import Series
from lbcore._core.design.dense import DenseDesign
from lbcore._core.runtime.arrays import Floats, Rows
from lbcore._core.solvers.base import Solver

BEST_TOGETHER: int

class ScreenFitter(Fitter):
    def __init__(
        self,
        base: Solver,
        series: Series | None,
        refit: Solver | None,
        pinned: Solver | None,
        base_values: Floats,
        rows: Rows,
        is_warm: bool,
        *arguments: Any,
    ) -> None: ...
    def turn_to(self, candidates: DenseDesign, first: int) -> None: ...

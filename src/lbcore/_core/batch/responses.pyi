from typing import Any

from lbcore._core.batch.fitter import GroupFitter
from lbcore._core.design.base import Design
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.arrays import Array

N_LANES: int

class Windows:
    def __init__(self, pairs: list[tuple[Array, Array]]) -> None: ...

class Shared:
    design: Design
    def __init__(self, typical: Regression) -> None: ...

class Lane:
    def __init__(self, objective: Regression, windows: Windows, tol: float) -> None: ...

class ResponseFitter(GroupFitter):
    def __init__(
        self,
        n_rows: int,
        windows: Windows,
        shared: Shared | None,
        lanes: list[Lane],
        *arguments: Any,
    ) -> None: ...

from typing import Any

from numpy.typing import NDArray

from lbcore._core.design.base import Design

class DenseDesign(Design):
    def __init__(self, arrays: list[NDArray[Any]], n_rows: int, intercept: bool) -> None: ...

from typing import Any

from lbcore._core.design.base import Design

class SparseDesign(Design):
    def __init__(self, matrix: Any, n_rows: int, intercept: bool) -> None: ...

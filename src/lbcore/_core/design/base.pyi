from typing import Any

from lbcore._core.runtime.arrays import Array

class Design:
    n_rows: int
    n_columns: int
    intercept: bool
    def table_parts(self) -> list[Any]: ...
    def view(self, rows: Array | None = None) -> Design: ...

from typing import Any

import numpy as np
from numpy.typing import NDArray

class Design:
    n_rows: int
    n_columns: int
    intercept: bool
    def table_parts(self) -> list[Any]: ...
    def view(self, rows: NDArray[np.intp] | None = None) -> Design: ...

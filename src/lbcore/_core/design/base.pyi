import numpy as np
from numpy.typing import NDArray

class Design:
    n_rows: int
    n_columns: int
    intercept: bool
    def view(self, rows: NDArray[np.intp] | None = None) -> Design: ...

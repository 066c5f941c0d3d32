import numpy as np
from numpy.typing import NDArray

from lbcore._core.runtime.arrays import Array, Floats, Rows
from lbcore._core.runtime.threads import ThreadPool

def find_repeats(
    columns: list[Array], rows: Rows, frequencies: Floats | None, pool: ThreadPool
) -> tuple[NDArray[np.intp], Floats] | None: ...

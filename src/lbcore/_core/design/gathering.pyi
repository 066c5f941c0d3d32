import numpy as np
from numpy.typing import NDArray

from lbcore._core.runtime.threads import ThreadPool

def gather_columns(
    table: NDArray[np.float64], columns: NDArray[np.intp], pool: ThreadPool
) -> NDArray[np.float64]: ...

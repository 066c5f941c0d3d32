import numpy as np
from numpy.typing import NDArray

from lbcore._core.runtime.threads import ThreadPool

def simplex_step(
    hessian: NDArray[np.float64],
    slopes: NDArray[np.float64],
    weights: NDArray[np.float64],
    scale: float,
    pool: ThreadPool,
) -> NDArray[np.float64]: ...

import numpy as np
from numpy.typing import NDArray

from lbcore._core.runtime.threads import Team

def simplex_step(
    hessian: NDArray[np.float64],
    slopes: NDArray[np.float64],
    weights: NDArray[np.float64],
    scale: float,
    team: Team,
) -> NDArray[np.float64]: ...

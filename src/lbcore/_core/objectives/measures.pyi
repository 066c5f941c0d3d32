import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective
from lbcore._core.objectives.regression import Regression

def column_spreads(objective: Regression) -> NDArray[np.float64]: ...
def log_likelihood(objective: Objective, params: NDArray[np.float64]) -> float: ...

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lbcore._core.objectives.regression import Regression

class Cox(Regression):
    @property
    def n_events(self) -> int: ...
    def value_at(self, params: ArrayLike) -> float: ...
    def baseline(
        self, params: ArrayLike
    ) -> tuple[
        NDArray[np.float64], NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]
    ]: ...

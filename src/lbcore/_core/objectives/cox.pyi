from numpy.typing import ArrayLike

from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.arrays import Codes, Floats

class Cox(Regression):
    def value_at(self, params: ArrayLike) -> float: ...
    def baseline(self, params: ArrayLike) -> tuple[Floats, Codes, Floats, Floats]: ...

from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.arrays import Floats

class ConditionalLogit(Regression):
    def row_slopes(self, params: Floats) -> Floats: ...

from lbcore._core.objectives.regression import Regression
from lbcore._core.objectives.symmetric import SymmetricMultinomial
from lbcore._core.runtime.arrays import Array

class ClassSubset(Regression):
    def __init__(self, whole: SymmetricMultinomial, places: Array) -> None: ...

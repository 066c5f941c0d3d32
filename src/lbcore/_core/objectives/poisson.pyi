from lbcore._core.objectives.regression import Regression
from lbcore._core.solvers.base import Solver

class Poisson(Regression):
    def misfit(self, solver: Solver) -> tuple[float, float]: ...

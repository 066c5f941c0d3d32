from lbcore._core.objectives.regression import Regression

class Pooled(Regression):
    model: Regression

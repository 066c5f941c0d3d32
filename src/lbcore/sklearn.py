"""Estimators for scikit-learn's pipelines and searches."""

from lbcore._extras import import_extra as _import_extra

_import_extra("sklearn", "lbcore.sklearn", "sklearn")

from lbcore._api.estimators.classifiers import (  # noqa: E402
    LogisticRegression,
    OrdinalRegression,
    ProbitRegression,
)
from lbcore._api.estimators.regressors import (  # noqa: E402
    GeneralizedLinearRegression,
    PoissonRegression,
)
from lbcore._api.estimators.survival import CoxRegression  # noqa: E402

__all__ = [
    "CoxRegression",
    "GeneralizedLinearRegression",
    "LogisticRegression",
    "OrdinalRegression",
    "PoissonRegression",
    "ProbitRegression",
]

for _name in __all__:
    globals()[_name].__module__ = __name__  # so that pickles hold the public name

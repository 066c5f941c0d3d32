"""The estimators whose response is a number."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score

from lbcore._api.estimators.base import Estimator
from lbcore._api.estimators.inputs import exact_column
from lbcore._api.estimators.scores import deviance_explained
from lbcore._api.parameters import estimator_parameters
from lbcore._api.regressions import fit_glm, fit_poisson
from lbcore._data.arrays import Floats
from lbcore._docstrings import inherit_attributes
from lbcore._types import Column, Columns, FamilyName, LinkName, Table


@dataclass(kw_only=True, eq=False, repr=False)
class _Regressor(RegressorMixin, Estimator):  # type: ignore[misc]
    """An estimator whose response is a number."""

    intercept: bool = True

    @estimator_parameters
    def fit(self, X: Table, y: Columns, sample_weight: Column | None = None) -> Self:
        """Fit the model.

        Returns
        -------
        self
            The estimator, whose ``fit_`` is now lbcore's own fit.

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> X, y = [[0], [1], [2], [3]], [1, 3, 4, 9]
        >>> model = PoissonRegression().fit(X, y)
        >>> model.fit_.status
        'converged'
        """
        y = self._target(X, y, sample_weight)
        return self._fit(self._function(), X, y, weights=sample_weight)

    @estimator_parameters
    def predict(self, X: Table) -> Floats:
        """Return the expected value of the response.

        Returns
        -------
        ndarray
            A mean for each row.

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> X, y = [[0], [1], [2], [3]], [1, 3, 4, 9]
        >>> model = PoissonRegression().fit(X, y)
        >>> model.predict([[3]]).round(2)
        array([8.56])
        """
        return self._predict("predict", X)

    @estimator_parameters
    def score(self, X: Table, y: Columns, sample_weight: Column | None = None) -> float:
        """Return the share of the family's deviance that is explained.

        Returns
        -------
        float
            1 for perfect predictions, and 0 for the mean of `y`. In the Gaussian family it is R².

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> X, y = [[0], [1], [2], [3]], [1, 3, 4, 9]
        >>> model = PoissonRegression().fit(X, y)
        >>> round(model.score(X, y), 2)
        0.96
        """
        self._check_scoring(X, y, sample_weight)
        y, weights = exact_column(y, "y"), exact_column(sample_weight, "sample_weight")
        return self._explained(y, self.predict(X), weights)

    def _function(self) -> Callable[..., Any]:
        raise NotImplementedError

    def _explained(self, y: Any, mean: Floats, weights: Any) -> float:
        raise NotImplementedError


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class PoissonRegression(_Regressor):
    """A regressor for counts, by `lbcore.fit_poisson`.

    For rates, pass the counts divided by the exposures as `y`, and the exposures as weights.

    Examples
    --------
    >>> from lbcore.sklearn import PoissonRegression
    >>> X, y = [[0], [1], [2], [3]], [1, 3, 4, 9]
    >>> model = PoissonRegression().fit(X, y)
    >>> model.coef_.round(2)
    array([0.62])
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def _function(self) -> Callable[..., Any]:
        return fit_poisson

    def _explained(self, y: Any, mean: Floats, weights: Any) -> float:
        return float(d2_tweedie_score(y, mean, sample_weight=weights, power=1))


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class GeneralizedLinearRegression(_Regressor):
    """A regressor for any family and link of `lbcore.fit_glm`.

    Examples
    --------
    >>> from lbcore.sklearn import GeneralizedLinearRegression
    >>> X, y = [[0], [1], [2], [3]], [1, 2, 4, 8]
    >>> model = GeneralizedLinearRegression(family="gamma", l2=0).fit(X, y)
    >>> model.predict([[4]]).round(2)
    array([16.])
    """

    family: FamilyName = "gaussian"
    link: LinkName | None = None
    power: float | None = None
    theta: float | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family != "gaussian"
        return tags

    def _function(self) -> Callable[..., Any]:
        return fit_glm

    def _explained(self, y: Any, mean: Floats, weights: Any) -> float:
        return deviance_explained(self.fit_, y, mean, weights)

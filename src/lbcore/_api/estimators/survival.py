"""The estimator whose response is a time to an event."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from lbcore._api.estimators.base import Estimator
from lbcore._api.estimators.inputs import time_and_event
from lbcore._api.parameters import estimator_parameters
from lbcore._api.regressions import fit_cox
from lbcore._data.arrays import Floats
from lbcore._data.frames import check_indexes
from lbcore._docstrings import inherit_attributes
from lbcore._types import Column, Columns, Table, Ties


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class CoxRegression(Estimator):
    """A survival model by `lbcore.fit_cox`. Its `y` has two columns: time, and then event.

    Examples
    --------
    >>> from lbcore.sklearn import CoxRegression
    >>> X, y = [[0], [1], [2], [3]], [[9, 0], [5, 1], [6, 1], [2, 1]]
    >>> model = CoxRegression().fit(X, y)
    >>> model.coef_.round(2)
    array([0.7])
    """

    ties: Ties = "efron"
    firth: bool = False

    @estimator_parameters
    def fit(self, X: Table, y: Columns, sample_weight: Column | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        y : array_like or data frame
            Two columns: time, and then event. In a frame or a structured array the event may come
            first if it is boolean, or is named "event".

        Returns
        -------
        self
            The estimator, whose ``fit_`` is now lbcore's own fit.

        Examples
        --------
        >>> from lbcore.sklearn import CoxRegression
        >>> X, y = [[0], [1], [2], [3]], [[9, 0], [5, 1], [6, 1], [2, 1]]
        >>> model = CoxRegression().fit(X, y)
        >>> model.fit_.n_events
        3
        """
        check_indexes({"X": X, "y": y, "sample_weight": sample_weight})
        return self._fit(fit_cox, X, *time_and_event(y), weights=sample_weight)

    @estimator_parameters
    def predict(self, X: Table) -> Floats:
        """Return the logarithm of the relative hazard.

        Returns
        -------
        ndarray
            A number for each row: the higher, the sooner the event.

        Examples
        --------
        >>> from lbcore.sklearn import CoxRegression
        >>> X, y = [[0], [1], [2], [3]], [[9, 0], [5, 1], [6, 1], [2, 1]]
        >>> model = CoxRegression().fit(X, y)
        >>> model.predict([[0], [3]]).round(2)
        array([0.  , 2.09])
        """
        return self._predict("predict_linear", X)

    @estimator_parameters
    def predict_survival(self, X: Table, times: ArrayLike) -> Floats:
        """Return the probability of surviving beyond each time.

        Parameters
        ----------
        times : array_like
            When to read the curves.

        Returns
        -------
        ndarray
            Rows by times.

        Examples
        --------
        >>> from lbcore.sklearn import CoxRegression
        >>> X, y = [[0], [1], [2], [3]], [[9, 0], [5, 1], [6, 1], [2, 1]]
        >>> model = CoxRegression().fit(X, y)
        >>> model.predict_survival([[3]], [1, 5]).round(2)
        array([[1.  , 0.19]])
        """
        return self._predict("predict_survival", X, times)

    @estimator_parameters
    def score(self, X: Table, y: Columns, sample_weight: Column | None = None) -> float:
        """Return Harrell's concordance.

        Parameters
        ----------
        y : array_like or data frame
            Times and events, as for `fit`.

        Returns
        -------
        float
            The share of the comparable pairs in which the row with the greater hazard fails first.

        Examples
        --------
        >>> from lbcore.sklearn import CoxRegression
        >>> X, y = [[0], [1], [2], [3]], [[9, 0], [5, 1], [6, 1], [2, 1]]
        >>> model = CoxRegression().fit(X, y)
        >>> round(model.score(X, y), 2)
        0.83
        """
        self._check_scoring(X, y, sample_weight)
        X, outcome = self._rows(X), time_and_event(y)
        return float(
            self.fit_.concordance(X, *outcome, weights=sample_weight, threads=self.threads)
        )

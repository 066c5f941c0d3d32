"""What all the estimators share: their options, and how they read rows and call a fit."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from lbcore._api.estimators.inputs import (
    by_position,
    exact_column,
    is_positional,
    required,
    unused_levels,
    with_known_levels,
)
from lbcore._data.arrays import Array, Floats
from lbcore._data.design_matrices import intercept_first
from lbcore._data.frames import as_frame, check_indexes
from lbcore._data.options import check_choice
from lbcore._data.schema import Schema
from lbcore._data.scoring import UNSEEN_RULES
from lbcore._errors import InputError
from lbcore._types import Covariance, Method, Unseen

_NOT_FOR_THE_FIT = ("class_weight", "unseen")


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(BaseEstimator):  # type: ignore[misc]
    """What every estimator has.

    Attributes
    ----------
    fit_ : lbcore.Fit
        lbcore's own fit, with its ``summary``, ``save`` and ``scorer``.
    intercept_ : float or ndarray
        The constant term; for a classifier, one for each row of `coef_`.
    n_iter_ : int
        The number of steps taken.
    n_features_in_ : int
        The number of columns that `fit` was given.
    feature_names_in_ : ndarray of str
        Their names, if they had any.
    """

    l2: ArrayLike = 1.0  # scikit-learn expects one finite answer, even from separated data
    l1: ArrayLike = 0.0
    cov: Covariance | None = "auto"
    method: Method = "auto"
    tol: float = 1e-16  # and the same predictions to seven digits from weighted and repeated rows
    max_iter: int | None = None
    threads: int | None = None
    unseen: Unseen = "raise"

    @property
    def coef_(self) -> Floats:
        """The coefficients, in the order of `fit_.names`, without the intercept.

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> PoissonRegression().fit([[0], [1], [2]], [1, 3, 8]).coef_.round(2)
        array([0.86])
        """
        if "coef_" not in self.__dict__:
            raise AttributeError("coef_ is set by fit")
        coef: Floats = self.__dict__["coef_"]
        # Selectors take one coefficient for each column, and offer no other way to be told.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection."):
            return _largest_by_column(coef, self.fit_._schema)
        return coef

    @coef_.setter
    def coef_(self, value: Floats) -> None:
        self.__dict__["coef_"] = value

    @property
    def penalty(self) -> str | None:
        """After `fit`, "l1" if there is an L1 term, else "l2" or None.

        It tells `SelectFromModel` to keep every column that the lasso keeps.

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> PoissonRegression(l1=1).fit([[0], [1], [2]], [1, 3, 8]).penalty
        'l1'
        """
        return "l1" if self.fit_._l1 is not None else "l2" if self.fit_._l2 is not None else None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def _validated(self, X: Any, *, reset: bool) -> Any:
        """A frame stays one, so that its names and factors reach the fit."""
        if as_frame(X, "X") is None:
            return validate_data(self, X, reset=reset, accept_sparse=("csr", "csc"))
        return validate_data(self, X, reset=reset, skip_check_array=True)

    def _rows(self, X: Any) -> Any:
        """Return new rows as the fit is to read them."""
        check_is_fitted(self)
        check_indexes({"X": X})
        X, schema = self._validated(X, reset=False), self.fit_._schema
        # An estimator that a release pickled has neither attribute.
        if is_positional(X) or getattr(self, "_is_positional", False):
            X = by_position(X, schema)
        if self.unseen == "nan" or not schema.has_factors:
            return X
        return with_known_levels(X, schema, getattr(self, "_unused_levels", {}), self.unseen)

    def _predict(self, method: str, X: Any, *more: Any) -> Floats:
        X, options = self._rows(X), {"unseen": self.unseen, "threads": self.threads}
        result: Floats = getattr(self.fit_, method)(X, *more, **options)
        return result

    def _check_scoring(self, X: Any, y: Any, sample_weight: Any) -> None:
        check_indexes({"X": X, "y": y, "sample_weight": sample_weight})
        if self.unseen == "nan" and np.isnan(self._predict("predict_linear", X)).any():
            raise InputError(
                'X has a level that the fit never saw, and with unseen="nan" its rows cannot '
                'count towards a score; pass unseen="reference", or leave them out'
            )

    def _target(self, X: Any, y: Any, sample_weight: Any) -> Array:
        check_indexes({"X": X, "y": y, "sample_weight": sample_weight})
        y = exact_column(required(y), "y")
        target: Array = validate_data(self, y=column_or_1d(y, warn=True))
        return target

    def _fit(self, function: Callable[..., Any], X: Any, *response: Any, weights: Any) -> Self:
        check_choice("unseen", self.unseen, UNSEEN_RULES)
        # A switch that is off need not be known to every function that an estimator may call.
        known = function.__kwdefaults__ or {}
        options = {k: v for k, v in self.get_params().items() if k not in _NOT_FOR_THE_FIT}
        options = {k: v for k, v in options.items() if k in known or v is not False}
        X = self._validated(X, reset=True)
        # `coef_` has an entry for every column, so a design's own intercept must stay one.
        columns = as_frame(X, "X") if intercept_first(X) else None
        self.fit_ = function(columns or X, *response, weights=weights, **options)
        self.coef_, self.intercept_ = self.fit_.coef, self.fit_.intercept
        self.n_iter_ = self.fit_.n_iter
        self._is_positional = is_positional(X)
        self._unused_levels = unused_levels(X, self.fit_._schema)
        return self


def _largest_by_column(coef: Floats, schema: Schema) -> Floats:
    """Let the size of its largest coefficient stand for each factor."""
    if not schema.has_factors:
        return coef
    widths = [1 if levels is None else len(levels) for levels in schema.coded_levels]
    blocks = np.split(np.abs(coef), np.cumsum(widths)[:-1], axis=-1)
    return np.stack([block.max(axis=-1, initial=0) for block in blocks], axis=-1)

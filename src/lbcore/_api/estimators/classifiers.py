"""The estimators whose response is a class."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, ndtr
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from lbcore._api.estimators.base import Estimator
from lbcore._api.estimators.inputs import class_weighted, exact_column, holds_long_numbers, ranked
from lbcore._api.parameters import estimator_parameters
from lbcore._api.regressions import fit_logistic, fit_multinomial, fit_ordinal, fit_probit
from lbcore._data.arrays import Array, Floats
from lbcore._data.vectors import Levels
from lbcore._docstrings import inherit_attributes
from lbcore._errors import InputError
from lbcore._results.prediction import class_labels
from lbcore._types import Column, Columns, OrdinalLink, Table


@dataclass(kw_only=True, eq=False, repr=False)
class _Classifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """An estimator whose response is a class.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in order.
    """

    class_weight: Mapping[Any, float] | Literal["balanced"] | None = None

    # With two classes: the second's probability, and its logarithm, from the linear predictor.
    _chance = expit
    _log_chance = log_expit

    @estimator_parameters
    def fit(self, X: Table, y: Columns, sample_weight: Column | None = None) -> Self:
        """Fit the model.

        Returns
        -------
        self
            The estimator, whose ``fit_`` is now lbcore's own fit.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.fit_.status
        'converged'
        """
        given, y = y, self._target(X, y, sample_weight)
        # scikit-learn's own checks demand that a NumPy array of such objects is refused.
        if isinstance(given, np.ndarray) or not holds_long_numbers(y):
            check_classification_targets(y)
        self._fit_classes(X, y, given, class_weighted(self.class_weight, y, sample_weight))
        self.coef_, self.intercept_ = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        return self

    def _fit_classes(self, X: Any, y: Array, given: Any, weights: Any) -> None:
        """`y` is scikit-learn's reading of the `given` one."""
        labels = np.unique(y)
        self._fit(self._function(len(labels)), X, y, weights=weights)
        self.classes_ = np.array(self.fit_.classes, labels.dtype)

    def _labels(self) -> Levels:
        """`classes_`, as the fit has them."""
        labels: Levels = self.fit_.classes
        return labels

    def _logits(self, X: Any) -> Floats:
        """Each class's log probability but for a constant; or the second one's predictor."""
        return self._predict("predict_linear", X)

    def _shares(self, X: Any) -> Floats:
        return self._predict("predict", X)

    @estimator_parameters
    def decision_function(self, X: Table) -> Floats:
        """Return the linear predictor.

        Returns
        -------
        ndarray
            That of the second class if there are two; otherwise rows by classes.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.decision_function([[3]]).round(2)
        array([1.44])
        """
        linear = self._logits(X)
        return linear[:, 1] - linear[:, 0] if linear.shape[1:] == (2,) else linear

    @estimator_parameters
    def predict_proba(self, X: Table) -> Floats:
        """Return the probability of each class.

        Returns
        -------
        ndarray
            Rows by ``classes_``.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.predict_proba([[3]]).round(2)
        array([[0.19, 0.81]])
        """
        check_is_fitted(self)
        if len(self.classes_) > 2:
            return self._shares(X)
        # 1 - p would lose a small probability of the first class.
        shares: Floats = self._chance(self.decision_function(X)[:, None] * [-1, 1])
        return shares

    @estimator_parameters
    def predict_log_proba(self, X: Table) -> Floats:
        """Return the logarithms of the probabilities, accurate even where those round to 0 or 1.

        Returns
        -------
        ndarray
            Rows by ``classes_``.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.predict_log_proba([[3]]).round(2)
        array([[-1.65, -0.21]])
        """
        linear = self.decision_function(X)
        if linear.ndim == 2:
            return _log_softmax(linear)
        logs: Floats = self._log_chance(linear[:, None] * [-1, 1])
        return logs

    @estimator_parameters
    def predict(self, X: Table) -> Array:
        """Return the likeliest class.

        Returns
        -------
        ndarray
            A label for each row; with ``unseen="nan"``, NaN or None for a row that has none.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.predict([[0], [3]]).tolist()
        ['no', 'yes']
        """
        linear = self.decision_function(X)
        codes = linear.argmax(axis=1) if linear.ndim == 2 else (linear > 0).astype(np.intp)
        if (is_blank := np.isnan(linear if linear.ndim == 1 else linear[:, 0])).any():
            return class_labels(self._labels(), np.where(is_blank, -1, codes), allow_blank=True)
        chosen: Array = self.classes_[codes]
        return chosen

    @estimator_parameters
    def score(self, X: Table, y: Columns, sample_weight: Column | None = None) -> float:
        """Return the accuracy.

        Returns
        -------
        float
            The share of the rows whose class is predicted rightly.

        Examples
        --------
        >>> from lbcore.sklearn import LogisticRegression
        >>> X, y = [[0], [1], [2], [3]], ["no", "no", "yes", "yes"]
        >>> model = LogisticRegression().fit(X, y)
        >>> model.score(X, y)
        1.0
        """
        self._check_scoring(X, y, sample_weight)
        y, weights = exact_column(y, "y"), exact_column(sample_weight, "sample_weight")
        predicted = self.predict(X)
        if holds_long_numbers(y) or holds_long_numbers(predicted):
            check_consistent_length(y, predicted)
            y = column_or_1d(y).astype(object) == predicted.astype(object)
            predicted = np.ones(len(predicted), bool)
        return float(accuracy_score(y, predicted, sample_weight=weights))

    def _function(self, n_classes: int) -> Callable[..., Any]:
        raise NotImplementedError


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class LogisticRegression(_Classifier):
    """A classifier by `lbcore.fit_logistic`, or `lbcore.fit_multinomial` for more than two classes.

    Examples
    --------
    >>> import pandas as pd
    >>> from lbcore.sklearn import LogisticRegression
    >>> X = pd.DataFrame({"dose": [0, 1, 2, 3]})
    >>> model = LogisticRegression().fit(X, ["no", "no", "yes", "yes"])
    >>> model.classes_.tolist(), model.coef_.round(2), model.intercept_.round(2)
    (['no', 'yes'], array([[0.96]]), array([-1.44]))
    >>> model.n_features_in_, model.feature_names_in_.tolist(), model.penalty
    (1, ['dose'], 'l2')
    >>> model.n_iter_ == model.fit_.n_iter
    True
    """

    intercept: bool = True
    firth: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = not self.firth
        return tags

    def _function(self, n_classes: int) -> Callable[..., Any]:
        if n_classes > 2 and self.firth:
            raise InputError(
                f"Only binary classification is supported with firth=True, but y has {n_classes} "
                "classes; use l2 alone"
            )
        return fit_multinomial if n_classes > 2 else fit_logistic


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class ProbitRegression(_Classifier):
    """A classifier for two classes, by `lbcore.fit_probit`.

    Examples
    --------
    >>> from lbcore.sklearn import ProbitRegression
    >>> X, y = [[0], [1], [2], [3]], [0, 0, 1, 1]
    >>> model = ProbitRegression().fit(X, y)
    >>> model.predict_proba([[3]]).round(2)
    array([[0.07, 0.93]])
    """

    intercept: bool = True

    _chance = ndtr
    _log_chance = log_ndtr

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _function(self, n_classes: int) -> Callable[..., Any]:
        if n_classes > 2:
            raise InputError(
                f"Only binary classification is supported, but y has {n_classes} classes; "
                "use LogisticRegression"
            )
        return fit_probit


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class OrdinalRegression(_Classifier):
    """A classifier for classes that have an order, by `lbcore.fit_ordinal`.

    The order is that of numbers or of an ordered categorical `y`. Other text is ranked as it sorts,
    with a warning. As scikit-learn's metrics demand, `classes_` and the columns of the predictions
    are always sorted; ``fit_.classes`` has the model's order.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog"}, default "logit"
        The logit gives proportional odds, and the cloglog proportional hazards.

    Attributes
    ----------
    thresholds_ : ndarray
        The values of the linear predictor that part each of ``fit_.classes`` from the next.

    Examples
    --------
    >>> from lbcore.sklearn import OrdinalRegression
    >>> model = OrdinalRegression().fit([[0], [1], [2], [3], [4], [5]], [1, 1, 2, 2, 3, 3])
    >>> model.thresholds_.shape, model.predict([[0], [2.5], [5]]).tolist()
    ((2,), [1, 2, 3])
    """

    link: OrdinalLink = "logit"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # on classes that have no order
        return tags

    def _fit_classes(self, X: Any, y: Array, given: Any, weights: Any) -> None:
        self._fit(fit_ordinal, X, ranked(y, given), weights=weights)
        classes = np.array(self.fit_.classes, y.dtype)
        self._order = classes.argsort()
        self.classes_, self.thresholds_ = classes[self._order], self.fit_.thresholds

    def _labels(self) -> Levels:
        return tuple(self.fit_.classes[k] for k in self._order)

    def _logits(self, X: Any) -> Floats:
        linear = self._predict("predict_linear", X)
        logs: Floats = self.fit_._cuts.log_shares(linear)[:, self._order]
        return logs

    def _shares(self, X: Any) -> Floats:
        return super()._shares(X)[:, self._order]


def _log_softmax(linear: Floats) -> Floats:
    """The largest term is left out of the sum, so that its logarithm keeps the others' digits."""
    shifted = linear - linear.max(axis=1, keepdims=True)
    terms = np.exp(shifted)
    terms[np.arange(len(terms)), shifted.argmax(axis=1)] = 0
    logs: Floats = shifted - np.log1p(terms.sum(axis=1, keepdims=True))
    return logs

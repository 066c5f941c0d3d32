"""The estimators of `lbcore.sklearn`. Most fields are options of the `fit_*` function."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_ndtr, ndtr
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, d2_tweedie_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from lbcore._api.estimator_inputs import (
    by_position,
    class_weighted,
    exact_column,
    holds_long_numbers,
    is_positional,
    ranked,
    required,
    time_and_event,
    unused_levels,
    with_known_levels,
)
from lbcore._api.estimator_scores import deviance_explained
from lbcore._api.parameters import estimator_parameters
from lbcore._api.regressions import (
    fit_cox,
    fit_glm,
    fit_logistic,
    fit_multinomial,
    fit_ordinal,
    fit_poisson,
    fit_probit,
)
from lbcore._data.arrays import Array, Floats
from lbcore._data.design_matrices import intercept_first
from lbcore._data.frames import as_frame, check_indexes
from lbcore._data.options import check_choice
from lbcore._data.schema import Schema
from lbcore._data.scoring import UNSEEN_RULES
from lbcore._data.vectors import Levels
from lbcore._docstrings import inherit_attributes
from lbcore._errors import InputError
from lbcore._results.prediction import class_labels
from lbcore._types import (
    Column,
    Columns,
    Covariance,
    FamilyName,
    LinkName,
    Method,
    OrdinalLink,
    Table,
    Ties,
    Unseen,
)

_NOT_FOR_THE_FIT = ("class_weight", "unseen")


@dataclass(kw_only=True, eq=False, repr=False)
class _Estimator(BaseEstimator):  # type: ignore[misc]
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
    def coef_(self) -> Any:
        """The coefficients, in the order of `fit_.names`, without the intercept.

        Examples
        --------
        >>> from lbcore.sklearn import PoissonRegression
        >>> PoissonRegression().fit([[0], [1], [2]], [1, 3, 8]).coef_.round(2)
        array([0.86])
        """
        if "coef_" not in self.__dict__:
            raise AttributeError("coef_ is set by fit")
        # Selectors take one coefficient for each column, and offer no other way to be told.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection."):
            return _largest_by_column(self.__dict__["coef_"], self.fit_._schema)
        return self.__dict__["coef_"]

    @coef_.setter
    def coef_(self, value: Any) -> None:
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


@dataclass(kw_only=True, eq=False, repr=False)
class _Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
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


@dataclass(kw_only=True, eq=False, repr=False)
class _Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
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


@estimator_parameters
@inherit_attributes
@dataclass(kw_only=True, eq=False, repr=False)
class CoxRegression(_Estimator):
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


def _log_softmax(linear: Floats) -> Floats:
    """The largest term is left out of the sum, so that its logarithm keeps the others' digits."""
    shifted = linear - linear.max(axis=1, keepdims=True)
    terms = np.exp(shifted)
    terms[np.arange(len(terms)), shifted.argmax(axis=1)] = 0
    logs: Floats = shifted - np.log1p(terms.sum(axis=1, keepdims=True))
    return logs


def _largest_by_column(coef: Floats, schema: Schema) -> Floats:
    """Let the size of its largest coefficient stand for each factor."""
    if not schema.has_factors:
        return coef
    widths = [1 if levels is None else len(levels) for levels in schema.coded_levels]
    blocks = np.split(np.abs(coef), np.cumsum(widths)[:-1], axis=-1)
    return np.stack([block.max(axis=-1, initial=0) for block in blocks], axis=-1)

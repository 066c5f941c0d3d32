"""The estimators of `lbcore.sklearn`. Each field is an option of the `fit_*` function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from lbcore._api.regressions import fit_cox, fit_logistic, fit_multinomial, fit_poisson, fit_probit
from lbcore._data.arrays import Array, Floats
from lbcore._data.frames import as_frame, check_indexes
from lbcore._errors import InputError


@dataclass(kw_only=True, eq=False, repr=False)
class _Estimator(BaseEstimator):  # type: ignore[misc]
    l2: Any = 1.0  # scikit-learn expects one finite answer even from separated or wide data
    l1: Any = 0.0
    cov: str | None = "auto"
    method: str = "auto"
    tol: float = 1e-16  # and the same predictions to seven digits from weighted and repeated rows
    max_iter: int | None = None
    threads: int | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def _rows(self, X: Any, *, reset: bool = False) -> Any:
        """A frame stays one, so that its names and factors reach the fit."""
        if not reset:
            check_is_fitted(self)
        if as_frame(X, "X") is None:
            return validate_data(self, X, reset=reset, accept_sparse=("csr", "csc"))
        return validate_data(self, X, reset=reset, skip_check_array=True)

    def _target(self, X: Any, y: Any) -> Array:
        check_indexes({"X": X, "y": y})
        target: Array = validate_data(self, y=column_or_1d(_required(y), warn=True), reset=False)
        return target

    def _fit(self, function: Callable[..., Any], X: Any, *response: Any, weights: Any) -> Self:
        # A switch that is off need not be known to every function that an estimator may call.
        known = function.__kwdefaults__ or {}
        options = {k: v for k, v in self.get_params().items() if k in known or v is not False}
        self.fit_ = function(self._rows(X, reset=True), *response, weights=weights, **options)
        self.coef_, self.intercept_ = self.fit_.coef, self.fit_.intercept
        self.n_iter_ = self.fit_.n_iter
        return self


@dataclass(kw_only=True, eq=False, repr=False)
class _Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    intercept: bool = True

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model; `fit_` is then lbcore's own fit."""
        y = self._target(X, y)
        check_classification_targets(y)
        labels = np.unique(y)
        self._fit(self._function(len(labels)), X, y, weights=sample_weight)
        self.classes_ = np.array(self.fit_.classes, labels.dtype)
        self.coef_, self.intercept_ = np.atleast_2d(self.coef_), np.atleast_1d(self.intercept_)
        return self

    def decision_function(self, X: Any) -> Floats:
        """Return the linear predictor: of the second class if there are two, else of each."""
        X = self._rows(X)
        linear: Floats = self.fit_.predict_linear(X, threads=self.threads)
        return linear[:, 1] - linear[:, 0] if linear.shape[1:] == (2,) else linear

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability of each of `classes_`."""
        X = self._rows(X)
        shares: Floats = self.fit_.predict(X, threads=self.threads)
        return shares if shares.ndim == 2 else np.column_stack([1 - shares, shares])

    def predict(self, X: Any) -> Array:
        """Return the likeliest class."""
        linear = self.decision_function(X)
        codes = linear.argmax(axis=1) if linear.ndim == 2 else (linear > 0).astype(np.intp)
        chosen: Array = self.classes_[codes]
        return chosen

    def _function(self, n_classes: int) -> Callable[..., Any]:
        raise NotImplementedError


@dataclass(kw_only=True, eq=False, repr=False)
class LogisticRegression(_Classifier):
    """`fit_logistic` for two classes and `fit_multinomial` for more. `l2` is scikit-learn's 1/C."""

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


@dataclass(kw_only=True, eq=False, repr=False)
class ProbitRegression(_Classifier):
    """`fit_probit`, for two classes."""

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


@dataclass(kw_only=True, eq=False, repr=False)
class PoissonRegression(RegressorMixin, _Estimator):  # type: ignore[misc]
    """`fit_poisson`. For rates, pass counts over exposures as `y` and exposures as weights."""

    intercept: bool = True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model; `fit_` is then lbcore's own fit."""
        return self._fit(fit_poisson, X, self._target(X, y), weights=sample_weight)

    def predict(self, X: Any) -> Floats:
        """Return the expected count."""
        X = self._rows(X)
        counts: Floats = self.fit_.predict(X, threads=self.threads)
        return counts

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of the Poisson deviance that is explained."""
        return float(d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1))


@dataclass(kw_only=True, eq=False, repr=False)
class CoxRegression(_Estimator):
    """`fit_cox`. `y` has two columns, time and event; or it is a structured array or a frame in
    which the event is the boolean column."""

    ties: str = "efron"
    firth: bool = False

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model; `fit_` is then lbcore's own fit."""
        check_indexes({"X": X, "y": y})
        return self._fit(fit_cox, X, *_time_and_event(y), weights=sample_weight)

    def predict(self, X: Any) -> Floats:
        """Return the logarithm of the relative hazard: the higher, the sooner the event."""
        X = self._rows(X)
        linear: Floats = self.fit_.predict_linear(X, threads=self.threads)
        return linear

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """Return the probability of surviving beyond each time, as rows by times."""
        X = self._rows(X)
        survival: Floats = self.fit_.predict_survival(X, times, threads=self.threads)
        return survival

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance."""
        X, outcome = self._rows(X), _time_and_event(y)
        return float(
            self.fit_.concordance(X, *outcome, weights=sample_weight, threads=self.threads)
        )


def _required(y: Any) -> Any:
    if y is None:
        raise InputError("this estimator requires y to be passed, but the target y is None")
    return y


def _time_and_event(y: Any) -> list[Any]:
    if (frame := as_frame(_required(y), "y")) is not None:
        columns = [frame.fetch(j) for j in range(len(frame.names))]
    else:
        columns = list(np.transpose(y)) if np.ndim(y) == 2 else []
    if len(columns) != 2:
        raise InputError("y needs two columns, time and event; use np.column_stack([time, event])")
    is_event_first = np.asarray(columns[0]).dtype == bool or (frame and frame.names[0] == "event")
    return columns[::-1] if is_event_first else columns

"""The fit of a logistic or probit regression."""

from typing import Any, ClassVar

import numpy as np

from lbcore._core.objectives.binomial import Logistic
from lbcore._core.objectives.firth.logistic import FirthLogistic
from lbcore._data.arrays import Array, Floats
from lbcore._data.fitted_rows import read_for_fit
from lbcore._data.responses import read_binary
from lbcore._data.vectors import Levels
from lbcore._drivers.profile.intervals import profile_limits
from lbcore._results.fit import Fit
from lbcore._results.prediction import class_labels, predict_rows


class BinaryFit(Fit):
    """A regression for two classes; `classes` holds the negative one, then the positive.

    The `predict` methods match a frame's columns by name and its levels by label. They need
    `offset` if the model was fitted with one. `missing="nan"` gives NaN for an incomplete row,
    and `unseen="nan"` or `"reference"` accepts a level that the fit never saw.
    """

    classes: Levels

    _link: ClassVar[str]

    def predict(
        self,
        X: Any,
        *,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the probability of the positive class for each row."""
        return predict_rows(self, X, self._link, offset, missing, unseen, threads)

    def predict_linear(
        self,
        X: Any,
        *,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the linear predictor for each row, offset included."""
        return predict_rows(self, X, "identity", offset, missing, unseen, threads)

    def predict_class(
        self,
        X: Any,
        *,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Array:
        """Return the likelier class for each row; NaN or None for a row that has no score."""
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        codes = np.where(np.isnan(linear), -1, linear > 0)
        return class_labels(self.classes, codes, allow_blank="nan" in (missing, unseen))

    def _title(self) -> str:
        return f"{self._link.capitalize()} regression"

    def _extra_facts(self) -> dict[str, str]:
        return {"Positive class": f"{self.classes[1]} (against {self.classes[0]})"}


class LogisticFit(BinaryFit):
    """A fitted logistic regression.

    If `firth`, the estimates are Firth's, and `loglik` and `null_loglik` are the ordinary
    log-likelihoods at Firth's estimates for the model and for the null model.
    """

    firth: bool = False

    _link = "logistic"
    _separation_remedy = "pass l2= or firth=True for finite estimates"

    def profile_conf_int(
        self,
        X: Any,
        y: Any,
        *,
        level: float = 0.95,
        names: Any = None,
        trials: Any = None,
        weights: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return profile-likelihood intervals, given the data of the fit: a row of (lower, upper)
        for each of `names`, by default all. The likelihood includes the fit's penalties.
        """
        vectors = {"y": y, "trials": trials, "weights": weights, "offset": offset}
        data = read_for_fit(X, self._schema, missing, vectors)
        arguments = {
            "y": read_binary(data, self.classes[1] if trials is None else None).successes,
            "trials": data.optional("trials"),
            "offset": data.optional("offset"),
        }
        model = FirthLogistic if self.firth else Logistic
        return profile_limits(self, model, data, arguments, locals())

    def _title(self) -> str:
        return "Firth's logistic regression" if self.firth else super()._title()


class ProbitFit(BinaryFit):
    """A fitted probit regression."""

    _link = "probit"
    _separation_remedy = "pass l2= (or use fit_logistic with firth=True) for finite estimates"

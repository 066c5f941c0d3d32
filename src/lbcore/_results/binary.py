"""The fit of a logistic or probit regression."""

from typing import Any, ClassVar

import numpy as np

from lbcore._inputs.arrays import Array, Floats
from lbcore._inputs.vectors import Levels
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
    """A fitted logistic regression."""

    _link = "logistic"
    _separation_remedy = "pass l2= or firth=True for finite estimates"


class ProbitFit(BinaryFit):
    """A fitted probit regression."""

    _link = "probit"
    _separation_remedy = "pass l2= (or use fit_logistic with firth=True) for finite estimates"

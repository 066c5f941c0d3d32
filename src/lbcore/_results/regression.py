"""What the fits of several regressions share."""

from functools import cached_property
from typing import Any

from lbcore._data.arrays import Array, Floats
from lbcore._data.vectors import Levels
from lbcore._results.linear import LinearFit
from lbcore._results.prediction import class_labels, predict_rows


class RegressionFit(LinearFit):
    """The `predict` methods match a frame's columns by name and its levels by label. They need
    `offset` if the model was fitted with one. `missing="nan"` gives NaN for an incomplete row,
    and `unseen="nan"` or `"reference"` accepts a level that the fit never saw.
    """

    def predict(
        self,
        X: Any,
        *,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the mean for each row: the inverse link of the linear predictor."""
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
        """Return the linear predictor for each row, not centred, with the offset."""
        return predict_rows(self, X, "identity", offset, missing, unseen, threads)


class ClassFit(RegressionFit):
    """A regression whose response is one of `classes`."""

    classes: Levels

    def predict_class(
        self,
        X: Any,
        *,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Array:
        """Return the likeliest class for each row; NaN or None for a row that has no score."""
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        codes = self._likeliest(linear)
        return class_labels(self.classes, codes, allow_blank="nan" in (missing, unseen))

    def _likeliest(self, linear: Floats) -> Array:
        """Each row's position among the classes, or -1 if it has no score."""
        raise NotImplementedError


class FirthFit(RegressionFit):
    """The fit of a model that offers Firth's correction."""

    firth: bool = False
    _ratio_p_values: Floats | None = None

    _separation_remedy = "pass l2= or firth=True for finite estimates"

    @cached_property
    def p_values(self) -> Floats | None:
        """Two-sided p-values, laid out as `params`: Wald's or, where a Firth fit has them, those of
        penalised likelihood-ratio tests. The summary says which."""
        return super().p_values if self._ratio_p_values is None else self._ratio_p_values

    def _extra_facts(self) -> dict[str, str]:
        if not self.firth or self.cov is None:
            return {}
        ratio = "penalised likelihood ratio (z and the intervals are Wald's)"
        return {"P-values": "Wald" if self._ratio_p_values is None else ratio}

    def _penalties(self) -> dict[str, str]:
        own = {"Firth's penalty": "yes (not included in the log-likelihoods)"} if self.firth else {}
        return own | super()._penalties()

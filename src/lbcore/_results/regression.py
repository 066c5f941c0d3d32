"""What the fits of several regressions share."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from lbcore._data.arrays import Array, Floats
from lbcore._data.vectors import Levels
from lbcore._results.linear import LinearFit
from lbcore._results.parameters import (
    scoring_parameters,
)
from lbcore._results.prediction import class_labels, predict_rows
from lbcore._types import (
    Column,
    MissingInScoring,
    Table,
    Unseen,
)


class RegressionFit(LinearFit):
    """A regression that scores new rows through its link."""

    @scoring_parameters
    def predict(
        self,
        X: Table,
        *,
        offset: Column | None = None,
        absorb: object = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the prediction for each row.

        Returns
        -------
        ndarray
            The probability of the positive class; for a model of several classes, rows by classes;
            for Cox's model, the hazard relative to a row of zeros.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_logistic([0, 1], [2, 8], trials=[10, 10])
        >>> fit.predict([0, 0.5, 1]).round(3)
        array([0.2, 0.5, 0.8])
        """
        return self._predict(X, offset, missing, unseen, threads, absorb)

    @scoring_parameters
    def predict_linear(
        self,
        X: Table,
        *,
        offset: Column | None = None,
        absorb: object = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the linear predictor for each row, with the offset.

        Returns
        -------
        ndarray
            A number for each row, not centred; for a multinomial fit, rows by classes.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_logistic([0, 1], [2, 8], trials=[10, 10])
        >>> fit.predict_linear([0, 1]).round(3)  # the log odds
        array([-1.386,  1.386])
        """
        return predict_rows(self, X, "identity", offset, missing, unseen, threads, absorb)

    def _predict(
        self, X: Any, offset: Any, missing: str, unseen: str, threads: Any, absorb: Any
    ) -> Floats:
        return predict_rows(self, X, self._link, offset, missing, unseen, threads, absorb)


class ClassFit(RegressionFit):
    """A regression whose response is one of several classes.

    Attributes
    ----------
    classes : tuple
        The response's labels, in order. Of two, the second is the positive one.
    """

    classes: Levels

    @scoring_parameters
    def predict_class(
        self,
        X: Table,
        *,
        offset: Column | None = None,
        absorb: object = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Array:
        """Return the likeliest class for each row.

        Returns
        -------
        ndarray
            One of `classes` for each row; NaN or None for a row that has no score.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_logistic(range(6), ["no", "no", "yes", "no", "yes", "yes"])
        >>> fit.predict_class([0, 5]).tolist()
        ['no', 'yes']
        """
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads, absorb)
        codes = self._likeliest(linear)
        return class_labels(self.classes, codes, allow_blank="nan" in (missing, unseen))

    def _likeliest(self, linear: Floats) -> Array:
        """Each row's position among the classes, or -1 if it has no score."""
        raise NotImplementedError


class FirthFit(RegressionFit):
    """The fit of a model that offers Firth's correction.

    Attributes
    ----------
    firth : bool
        Whether the estimates are Firth's. If so, `loglik` and `null_loglik` leave his penalty out.
    """

    firth: bool = False
    _ratio_p_values: Floats | None = None

    _separation_remedy = "pass l2= or firth=True for finite estimates"

    @cached_property
    def p_values(self) -> Floats | None:
        """Two-sided p-values, laid out as `params`; None if there is no `cov`.

        They are Wald's or, where a Firth fit has them, those of penalised likelihood-ratio tests.
        The summary says which.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_logistic(range(6), [0, 0, 0, 1, 1, 1], firth=True).p_values.round(2)
        array([0.1 , 0.05])
        """
        return super().p_values if self._ratio_p_values is None else self._ratio_p_values

    def _extra_facts(self) -> dict[str, str]:
        if not self.firth or self.cov is None:
            return {}
        ratio = "penalised likelihood ratio (z and the intervals are Wald's)"
        return {"P-values": "Wald" if self._ratio_p_values is None else ratio}

    def _penalties(self) -> dict[str, str]:
        own = {"Firth's penalty": "yes (not included in the log-likelihoods)"} if self.firth else {}
        return own | super()._penalties()

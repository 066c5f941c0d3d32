"""The fit of a logistic or probit regression."""

from typing import Any

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.options import ModelSettings
from lbcore._results.regression import ClassFit, FirthFit


class BinaryFit(ClassFit):
    """A regression for two classes; `classes` holds the negative one, then the positive.

    `predict` gives the probability of the positive class.
    """

    def _likeliest(self, linear: Floats) -> Array:
        return np.where(np.isnan(linear), -1, linear > 0)

    def _extra_facts(self) -> dict[str, str]:
        return {"Positive class": f"{self.classes[1]} (against {self.classes[0]})"}


class LogisticFit(BinaryFit, FirthFit):
    """A fitted logistic regression.

    If `firth`, the estimates are Firth's, and `loglik` and `null_loglik` are the ordinary
    log-likelihoods at Firth's estimates for the model and for the null model.
    """

    _link = "logit"

    def profile_conf_int(
        self,
        X: Any,
        y: Any = None,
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
        from lbcore._drivers.refit.profile import profile_limits
        from lbcore._drivers.refit.same_rows import formula_rows, problem_of

        rows = {"y": y, "trials": trials, "weights": weights, "offset": offset}
        rows = formula_rows(self, X, rows)
        positive = self.classes[1] if rows["trials"] is None else None
        own = ModelSettings(positive=positive, firth=self.firth)
        return profile_limits(self, problem_of(self, X, rows, own, missing, threads), level, names)

    def _title(self) -> str:
        return "Firth's logistic regression" if self.firth else "Logistic regression"


class ProbitFit(BinaryFit):
    """A fitted probit regression."""

    _link = "probit"
    _separation_remedy = "pass l2= (or use fit_logistic with firth=True) for finite estimates"

    def _title(self) -> str:
        return "Probit regression"

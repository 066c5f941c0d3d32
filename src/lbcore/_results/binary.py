"""The fit of a logistic or probit regression."""

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.options import ModelSettings
from lbcore._results.refits import ResponseFit
from lbcore._results.regression import ClassFit, FirthFit


class BinaryFit(ClassFit, ResponseFit):
    """A regression for two classes."""

    def _likeliest(self, linear: Floats) -> Array:
        return np.where(np.isnan(linear), -1, linear > 0)

    def _extra_facts(self) -> dict[str, str]:
        own = {"Positive class": f"{self.classes[1]} (against {self.classes[0]})"}
        return own | super()._extra_facts()

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        return ModelSettings(positive=None if has_trials else self.classes[1])


class LogisticFit(BinaryFit, FirthFit):
    """A fitted logistic regression, as `fit_logistic` returns it.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_logistic(range(6), ["no", "no", "yes", "no", "yes", "yes"])
    >>> fit.classes, fit.firth, fit.term_names
    (('no', 'yes'), False, ('x0',))
    >>> fit.predict([2.5]).round(3)
    array([0.5])
    """

    _link = "logit"

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        return super()._model_settings(has_trials)._replace(firth=self.firth)

    def _title(self) -> str:
        return "Firth's logistic regression" if self.firth else "Logistic regression"


class ProbitFit(BinaryFit):
    """A fitted probit regression, as `fit_probit` returns it.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_probit(range(6), ["no", "no", "yes", "no", "yes", "yes"])
    >>> fit.classes, fit.coef.round(2)
    (('no', 'yes'), array([0.76]))
    """

    _link = "probit"
    _separation_remedy = "pass l2= (or use fit_logistic with firth=True) for finite estimates"

    def _title(self) -> str:
        return "Probit regression"

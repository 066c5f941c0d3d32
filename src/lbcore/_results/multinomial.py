"""The fit of a multinomial regression."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.options import ModelSettings
from lbcore._data.vectors import Levels
from lbcore._results.refits import ResponseFit
from lbcore._results.regression import ClassFit


class MultinomialFit(ClassFit, ResponseFit):
    """A fitted multinomial regression, as `fit_multinomial` returns it.

    Its predictions are rows by classes, and take a column of `offset` for each class.

    Attributes
    ----------
    params : ndarray
        The estimates: a row for each of `classes`, and a column for each of `names`.
    reference : label or None
        The class whose row of `params` is zero. A penalised fit has none; each column of `params`
        without an L1 term then sums to zero.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_multinomial([0, 0, 0, 1, 1, 1, 1], list("abcabcc"))
    >>> fit.classes, fit.reference, fit.params.shape
    (('a', 'b', 'c'), 'a', (3, 2))
    """

    reference: Hashable | None

    _link = "softmax"

    def _likeliest(self, linear: Floats) -> Array:
        return np.where(np.isnan(linear).any(axis=1), -1, linear.argmax(axis=1))

    def _title(self) -> str:
        return "Multinomial regression"

    def _n_estimated(self) -> int:
        if self._l1 is not None:
            n_summing_to_zero = np.count_nonzero(self.coef[:, self._l1 == 0].any(axis=0))
            return super()._n_estimated() - self._has_intercept - int(n_summing_to_zero)
        return (len(self.classes) - 1) * (len(self.names) - len(self.aliased))

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        return ModelSettings(reference=self.reference)

    def _class_rows(self) -> tuple[Levels, Any]:
        return self.classes, self.reference

    def _extra_facts(self) -> dict[str, str]:
        coding = "treated alike" if self.reference is None else f"against {self.reference}"
        return {"Classes": f"{len(self.classes)}, {coding}"}

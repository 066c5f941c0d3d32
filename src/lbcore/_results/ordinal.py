"""The fit of an ordinal regression."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.objectives.thresholds import Thresholds
from lbcore._data.arrays import Array, Floats
from lbcore._data.options import ModelSettings, read_threads
from lbcore._data.ordered import threshold_names
from lbcore._data.vectors import Levels
from lbcore._links import LINKS
from lbcore._results.refits import ResponseFit
from lbcore._results.regression import ClassFit
from lbcore._results.terms import Terms

if TYPE_CHECKING:
    from lbcore._results.averages import BlockSums
    from lbcore._results.row_pass import RowPass, Scored

_BLOCK_NUMBERS = 1 << 18


class OrdinalFit(ClassFit, ResponseFit):
    """A fitted ordinal regression, as `fit_ordinal` returns it.

    ``predict`` gives rows by classes, and ``predict_linear`` one number for each row, without the
    thresholds. They take the intercept's place, so ``intercept`` is 0.

    Attributes
    ----------
    params : ndarray
        The `thresholds`, and then the slopes, which are `coef`.
    classes : tuple
        The response's labels, from the lowest to the highest.
    link : str
        "logit", "probit" or "cloglog".

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_ordinal([0, 0, 0, 0, 1, 1, 1, 1], [1, 1, 2, 3, 1, 2, 3, 3])
    >>> fit.link, fit.classes, fit.names
    ('logit', (1, 2, 3), ('1|2', '2|3', 'x0'))
    >>> fit.thresholds.round(3) + 0, fit.coef.round(3)
    (array([0.   , 1.099]), array([1.099]))
    """

    link: str

    @property
    def thresholds(self) -> Floats:
        """The rising values of the linear predictor that part each class from the next.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_ordinal("y ~ 1", {"y": [1, 2, 2, 3]}).thresholds.round(3)
        array([-1.099,  1.099])
        """
        return self.params[: len(self.classes) - 1]

    @property
    def _link(self) -> str:  # type: ignore[override]
        return self.link

    @cached_property
    def _threshold_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return threshold_names(self.classes)

    @property
    def _cuts(self) -> Thresholds:
        return Thresholds(LINKS[self.link].kernels, self.thresholds)

    def _predict(
        self, X: Any, offset: Any, missing: str, unseen: str, threads: Any, absorb: Any
    ) -> Floats:
        options: dict[str, Any] = {"missing": missing, "unseen": unseen, "threads": threads}
        linear = self.predict_linear(X, offset=offset, absorb=absorb, **options)
        return self._cuts.shares(linear, read_threads(threads))

    def _means(self, linear: Floats) -> Floats:
        return np.ascontiguousarray(self._cuts.shares(linear[0]).T)

    def _likeliest(self, linear: Floats) -> Array:
        cuts, codes = self._cuts, np.empty(len(linear), np.intp)
        step = _BLOCK_NUMBERS // len(self.classes) + 1
        for rows in (slice(start, start + step) for start in range(0, len(linear), step)):
            codes[rows] = cuts.log_shares(linear[rows]).argmax(axis=1)
        return np.where(np.isnan(linear), -1, codes)

    def _score_in_batch(
        self, method: str, X: Any, options: dict[str, Any], params: Floats, codes: Array
    ) -> Array:
        from lbcore._results.ordinal_rows import score_in_batch

        return score_in_batch(self, method, X, options, params, codes)

    def _block_sums(self, source: RowPass, scored: Scored, weights: Floats) -> BlockSums:
        from lbcore._results.ordinal_rows import OrdinalSums

        return OrdinalSums(source, scored, weights)

    def _intervals(self, source: RowPass, quantile: float) -> Floats:
        from lbcore._results.ordinal_rows import class_intervals

        return class_intervals(self, source, quantile)

    def _predicted_classes(self) -> Levels:
        return self.classes

    def _terms(self) -> Terms:
        return super()._terms()._replace(thresholds=self.thresholds)

    def _title(self) -> str:
        return f"Ordinal regression with {self.link} link"

    def _ratio_name(self) -> str | None:
        # Under the cloglog link, a class's hazard ratio is the exponential of minus a slope.
        return "odds ratio" if self.link == "logit" else None

    def _n_estimated(self) -> int:
        if self._l1 is None:
            return super()._n_estimated()
        return len(self.thresholds) + int(np.count_nonzero(self.coef))

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        return ModelSettings(link=self.link)

    def _data_facts(self) -> dict[str, Any]:
        return {"links": self.link, "classes": self.classes} | super()._data_facts()

    def _extra_facts(self) -> dict[str, str]:
        return {"Classes": f"{len(self.classes):,}, from {self.classes[0]} to {self.classes[-1]}"}

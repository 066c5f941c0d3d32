"""The fit of a conditional logistic regression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.matched import within
from lbcore._data.options import ModelSettings, read_threads
from lbcore._data.scoring import read_new_rows
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._results.choices import probabilities, probability_limits, read_new_sets
from lbcore._results.inference import normal_quantile
from lbcore._results.parameters import set_refit_parameters, set_scoring_parameters
from lbcore._results.prediction import predict_rows
from lbcore._results.regression import RegressionFit
from lbcore._results.terms import Terms
from lbcore._types import Column, Columns, Missing, MissingInScoring, Table, Unseen

NEEDS_A_SET = "a row's probability depends on the rest of its set"


class ConditionalLogitFit(RegressionFit):
    """A fitted conditional logistic regression, as `fit_conditional_logit` returns it.

    Its `params` are log odds ratios, and its `loglik` is conditional on the sets' numbers of cases.

    Attributes
    ----------
    classes : tuple
        The labels of a control and of a case.
    n_events : int
        The number of cases among the `n_obs` rows.
    n_sets : int
        The number of sets that have both a case and a control.
    n_sets_dropped : int
        The number of other sets, which add nothing to the likelihood.

    Examples
    --------
    >>> import lbcore
    >>> x, y, pair = [1, 0, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 0, 0], [1, 1, 2, 2, 3, 3, 4, 4]
    >>> fit = lbcore.fit_conditional_logit(x, y, strata=pair)
    >>> fit.classes, fit.n_events, fit.n_sets, fit.n_sets_dropped
    ((0, 1), 3, 3, 1)
    """

    classes: Levels
    n_events: int
    n_sets: int
    n_sets_dropped: int

    _link = "log"  # of a row's odds, against a row of zeros in its set
    _has_mean = False
    _alias_remedy = (
        "remove them, or pass l2= to keep them. A column that is constant within every set can "
        "enter only in a product with one that varies"
    )

    @set_scoring_parameters
    def predict(  # type: ignore[override]
        self,
        X: Table,
        *,
        strata: Columns | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return each row's probability of being the one that is chosen in its set.

        Returns
        -------
        ndarray
            A number for each row. Those of a set sum to 1.

        Examples
        --------
        >>> import lbcore
        >>> x, y, pair = [1, 0, 1, 0, 0, 1], [1, 0, 1, 0, 1, 0], [1, 1, 2, 2, 3, 3]
        >>> fit = lbcore.fit_conditional_logit(x, y, strata=pair)
        >>> fit.predict([1, 0, 0, 0, 0], strata=["a", "a", "a", "b", "b"]).round(3)
        array([0.5 , 0.25, 0.25, 0.5 , 0.5 ])
        """
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        return probabilities(linear, read_new_sets(strata, X, self._schema, len(linear), missing))

    @set_scoring_parameters
    def predict_interval(  # type: ignore[override]
        self,
        X: Table,
        *,
        level: float = 0.95,
        strata: Columns | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return confidence limits for what `predict` gives.

        Returns
        -------
        ndarray
            Rows by (lower, upper), made on each row's log odds against the rest of its set.

        Examples
        --------
        >>> import lbcore
        >>> x, y, pair = [1, 0, 1, 0, 0, 1], [1, 0, 1, 0, 1, 0], [1, 1, 2, 2, 3, 3]
        >>> fit = lbcore.fit_conditional_logit(x, y, strata=pair)
        >>> fit.predict_interval([1, 0], strata="a").round(2)
        array([[0.15, 0.96],
               [0.04, 0.85]])
        """
        quantile = normal_quantile(level)
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        sets = read_new_sets(strata, X, self._schema, len(linear), missing)
        reading: dict[str, Any] = {"missing": missing, "unseen": unseen}
        table, _ = read_new_rows(X, self._schema, **reading, threads=read_threads(threads))
        return probability_limits(self, table, linear, sets, quantile)

    @set_refit_parameters
    def residuals(
        self,
        X: Table,
        y: Column | None = None,
        *,
        kind: Literal["martingale", "deviance", "response"] = "martingale",
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the residuals of these rows, which may be new.

        Parameters
        ----------
        kind : {"martingale", "deviance", "response"}, default "martingale"
            The first two are R's, which expect of a row its set's number of cases times what
            `predict` gives. "response" is 1 or 0 less the row's exact chance of being among the
            cases. With one case in a set, that is the martingale residual.

        Returns
        -------
        ndarray
            One for each row, or NaN if it was left out. They are not multiplied by the weights.

        Examples
        --------
        >>> import lbcore
        >>> x, y, pair = [1, 0, 1, 0, 0, 1], [1, 0, 1, 0, 1, 0], [1, 1, 2, 2, 3, 3]
        >>> fit = lbcore.fit_conditional_logit(x, y, strata=pair)
        >>> fit.residuals(x, y, strata=pair).round(2)
        array([ 0.33, -0.33,  0.33, -0.33,  0.67, -0.67])
        """
        from lbcore._drivers.refit.matched import residuals

        rows = _rows(y, strata, weights, frequencies, offset)
        return residuals(self, self._problem(X, rows, missing, threads), kind)

    @set_refit_parameters
    def profile_conf_int(
        self,
        X: Table,
        y: Column | None = None,
        *,
        level: float = 0.95,
        names: str | Sequence[str] | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return profile-likelihood intervals, given the data of the fit.

        Returns
        -------
        ndarray
            A row of (lower, upper) for each name. The likelihood includes the fit's penalties.

        Examples
        --------
        >>> import lbcore
        >>> x, y, pair = [1, 0, 1, 0, 0, 1], [1, 0, 1, 0, 1, 0], [1, 1, 2, 2, 3, 3]
        >>> fit = lbcore.fit_conditional_logit(x, y, strata=pair)
        >>> fit.profile_conf_int(x, y, strata=pair).round(2)
        array([[-1.65,  3.76]])
        """
        from lbcore._drivers.refit.profile import profile_limits

        rows = _rows(y, strata, weights, frequencies, offset)
        return profile_limits(self, self._problem(X, rows, missing, threads), level, names)

    def _problem(self, X: Any, rows: dict[str, Any], missing: str, threads: int | None) -> Any:
        from lbcore._drivers.refit.responses import response_problem

        return response_problem(self, X, rows, missing, threads)

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        return ModelSettings(positive=self.classes[1])

    def _within_groups(self, X: Any, groups: Array, options: dict[str, Any]) -> dict[str, Any]:
        missing = options.get("missing", "raise")
        sets = read_new_sets(options.get("strata"), X, self._schema, len(groups), missing)
        codes = within(groups, sets.codes)
        return options | {"strata": np.where(codes < 0, np.nan, codes)}

    def _terms(self) -> Terms:
        raise InputError(
            f"a conditional logit has no one-row scorer and no ONNX model, as {NEEDS_A_SET}; "
            "use predict(X, strata=), or predict_linear for each row's utility"
        )

    def _require_mean(self, what: str, remedy: str) -> None:
        raise InputError(
            f"a conditional logit has no {what}, as {NEEDS_A_SET}; "
            "compare what predict gives, or use summary(exponentiate=True) or plot_effect"
        )

    def _ratio_name(self) -> str:
        return "odds ratio"

    def _title(self) -> str:
        return "Conditional logistic regression"

    def _data_facts(self) -> dict[str, Any]:
        own = {"numbers of cases": self.n_events, "numbers of sets": self.n_sets}
        return super()._data_facts() | own

    def _sample_size(self) -> float:
        return self.n_events

    def _extra_facts(self) -> dict[str, str]:
        count = self.n_sets_dropped
        dropped = f" ({count:,} without a case or a control left out)" if count else ""
        cases = f"{self.n_events:,}, labelled {self.classes[1]}"
        return {"Cases": cases, "Sets": f"{self.n_sets:,}{dropped}"}


def _rows(*values: Any) -> dict[str, Any]:
    return dict(zip(("y", "strata", "weights", "frequencies", "offset"), values, strict=True))

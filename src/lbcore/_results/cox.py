"""The fit of a Cox regression."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lbcore._data.arrays import Array, Codes, Floats
from lbcore._data.frames import check_order, labels_of
from lbcore._data.labels import find_level
from lbcore._data.machine import require_memory
from lbcore._data.options import ModelSettings
from lbcore._data.scoring import column_or_value, formula_strata, match_levels, read_new_labels
from lbcore._data.survival import latest_tied, read_times
from lbcore._data.vectors import Levels
from lbcore._errors import InputError, listing
from lbcore._results.inference import normal_quantile
from lbcore._results.parameters import (
    refit_parameters,
    scoring_parameters,
)
from lbcore._results.prediction import predict_rows
from lbcore._results.proportional_hazards import ProportionalHazardsTest
from lbcore._results.record import Record
from lbcore._results.regression import FirthFit
from lbcore._results.survival_bands import log_hazard_variances, require_bands, survival_limits
from lbcore._types import (
    Column,
    Columns,
    Missing,
    MissingInScoring,
    Table,
    TimeScale,
    Unseen,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LOG_HAZARD_AT_MEDIAN = math.log(math.log(2))


class BaselineHazard(Record):
    """The curves of one stratum of a Cox fit, for a typical row with no offset.

    Attributes
    ----------
    time : ndarray
        The distinct event times, in order.
    cumulative_hazard : ndarray
        The hazard summed up to and including each.
    survival : ndarray
        The probability of surviving beyond each.
    reference : ndarray
        The row that the curves belong to: the mean of the columns over the events.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
    >>> curves = fit.baseline_hazard()
    >>> curves.reference, curves.time
    (array([0.4]), array([2., 3., 5., 8., 9.]))
    >>> curves.cumulative_hazard[:2].round(2), curves.survival[:2].round(2)
    (array([0.15, 0.36]), array([0.86, 0.7 ]))
    """

    time: Floats
    cumulative_hazard: Floats
    survival: Floats
    reference: Floats


class CoxFit(FirthFit):
    """A fitted Cox regression, as `fit_cox` returns it.

    Its `params` are log hazard ratios, and its `loglik` is the partial log-likelihood.

    Attributes
    ----------
    n_events : int
        The number of events among the rows used.
    ties : str
        The rule for events at the same time.
    strata : tuple or None
        The strata's labels, which are tuples if they were given in several columns.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
    >>> fit.n_events, fit.ties, fit.strata
    (5, 'efron', None)
    """

    n_events: int
    ties: str
    strata: Levels | None = None
    _strata_columns: tuple[str, ...] | None = None
    _has_entry: bool = False
    _has_weights: bool = False
    # The log cumulative hazard at `_reference`, for the event times of one stratum after another.
    _reference: Floats
    _stratum_starts: tuple[int, ...]  # and the last one's end
    _event_times: Floats
    _log_hazard: Floats
    # At some positions among those: the variance of the log cumulative hazard if the coefficients
    # were known, and the row (less `_reference`) to which their errors add nothing.
    _knots: tuple[int, ...] | None = None
    _knot_variances: Floats | None = None
    _knot_means: Floats | None = None

    _link = "log"
    _has_mean = False

    @scoring_parameters
    def predict_survival(
        self,
        X: Table,
        times: ArrayLike,
        *,
        strata: Columns | Hashable | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the probability of surviving beyond each time.

        Returns
        -------
        ndarray
            Rows by times. A curve is 1 before its stratum's first event, and flat after the last.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
        >>> fit.predict_survival([0, 1], [4, 8]).round(2)
        array([[0.53, 0.18],
               [0.86, 0.66]])
        """
        reading = {"missing": missing, "unseen": unseen, "threads": threads}
        survival, _, _ = self._log_hazards(X, times, strata, offset, reading, n_copies=1)
        with np.errstate(over="ignore", under="ignore"):
            np.negative(np.exp(survival, out=survival), out=survival)
            return np.exp(survival, out=survival)

    @scoring_parameters
    def predict_survival_interval(
        self,
        X: Table,
        times: ArrayLike,
        level: float = 0.95,
        *,
        strata: Columns | Hashable | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return pointwise intervals for survival, as R's ``survfit`` does by default.

        Returns
        -------
        ndarray
            Rows by times by (lower, upper). They are made on the scale of log survival, from the
            errors of the baseline hazard and the fit's own covariance.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
        >>> fit.predict_survival_interval([1], [4]).round(2)
        array([[[0.6, 1. ]]])
        """
        z = normal_quantile(level)
        require_bands(self)
        reading = {"missing": missing, "unseen": unseen, "threads": threads}
        logs, places, rows = self._log_hazards(X, times, strata, offset, reading, n_copies=7)
        return survival_limits(logs, log_hazard_variances(self, X, places, rows, reading), z)

    @scoring_parameters
    def predict_median(
        self,
        X: Table,
        *,
        strata: Columns | Hashable | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return each row's median survival time.

        Returns
        -------
        ndarray
            The first event time at which the row's curve is 1/2 or less; ``inf`` if there is none.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
        >>> fit.predict_median([0, 1])
        array([5., 9.])
        """
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        codes = self._stratum_codes(strata, X, len(linear), missing, unseen)
        needed = _LOG_HAZARD_AT_MEDIAN - self._from_reference(linear)
        medians = np.full(len(linear), np.nan)
        for code, rows in _rows_by_code(np.where(np.isnan(linear), -1, codes)):
            event_times, log_hazard = self._curve(code)
            medians[rows] = np.append(event_times, np.inf)[log_hazard.searchsorted(needed[rows])]
        return medians

    @scoring_parameters
    def plot_survival(
        self,
        X: Table,
        *,
        strata: Columns | Hashable | None = None,
        offset: Column | None = None,
        labels: Column | None = None,
        level: float | None = 0.95,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the survival curve for each row.

        Parameters
        ----------
        labels : sequence, optional
            A name for each row, for the legend.
        level : float or None, default 0.95
            The confidence level of each curve's band. None draws no bands, nor does a fit that has
            no survival intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
        >>> ax = fit.plot_survival([0, 1], labels=["control", "treated"])
        """
        from lbcore._results.cox_plots import plot_survival

        return plot_survival(self, X, labels, level, ax, {"strata": strata, "offset": offset})

    def baseline_hazard(self, *, strata: Hashable | None = None) -> BaselineHazard:
        """Return one stratum's cumulative hazard and survival curve.

        Parameters
        ----------
        strata : label, optional
            Which stratum; needed if the fit has them.

        Returns
        -------
        BaselineHazard
            The curves of a row that has the events' mean of the columns.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_cox([0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0])
        >>> fit.baseline_hazard().survival.round(2)
        array([0.86, 0.7 , 0.55, 0.38, 0.12])
        """
        self._check_strata_given(strata)
        code = 0
        if self.strata is not None and (code := find_level(strata, self.strata)) < 0:
            raise InputError(
                f"strata={strata!r:.60} is not a stratum; use one of {listing(self.strata)}"
            )
        event_times, log_hazard = self._curve(code)
        with np.errstate(over="ignore", under="ignore"):
            hazard = np.exp(log_hazard)
            survival = np.exp(-hazard)
        return BaselineHazard(
            time=event_times, cumulative_hazard=hazard, survival=survival, reference=self._reference
        )

    @refit_parameters
    def concordance(
        self,
        X: Table,
        time: Column | None = None,
        event: Column | None = None,
        *,
        entry: Column | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> float:
        """Return Harrell's C on these rows, which may be new.

        Returns
        -------
        float
            The share of the comparable pairs within strata in which the row with the greater hazard
            fails first. Equal hazards count as half, so 0.5 is no better than chance.

        Examples
        --------
        >>> import lbcore
        >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
        >>> fit = lbcore.fit_cox(*rows)
        >>> round(fit.concordance(*rows), 3)
        0.667
        """
        from lbcore._drivers.refit.cox_checks import concordance

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return concordance(self, self._problem(X, rows, missing, threads, as_fitted=False))

    @refit_parameters
    def residuals(
        self,
        X: Table,
        time: Column | None = None,
        event: Column | None = None,
        *,
        kind: Literal["martingale", "deviance", "score", "schoenfeld"] = "martingale",
        entry: Column | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return residuals, given the data of the fit. They are not multiplied by the weights.

        Parameters
        ----------
        kind : {"martingale", "deviance", "score", "schoenfeld"}, default "martingale"
            Events less expected events; the same, made more symmetric; each row's share of the
            gradient; or an event's columns less their mean among the rows at risk.

        Returns
        -------
        ndarray
            One for each row; for "score" and "schoenfeld", rows by columns. Rows that were left out
            have NaN, as have censored rows for "schoenfeld".

        Examples
        --------
        >>> import lbcore
        >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
        >>> fit = lbcore.fit_cox(*rows)
        >>> fit.residuals(*rows).round(2)
        array([ 0.73,  0.84, -0.03, -0.7 ,  0.08, -0.92])
        """
        from lbcore._drivers.refit.cox_checks import residuals

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return residuals(self, self._problem(X, rows, missing, threads), kind)

    @refit_parameters
    def test_proportional_hazards(
        self,
        X: Table,
        time: Column | None = None,
        event: Column | None = None,
        *,
        transform: TimeScale = "km",
        entry: Column | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> ProportionalHazardsTest:
        """Test, given the data of the fit, whether coefficients change with time.

        Returns
        -------
        ProportionalHazardsTest
            The score tests of R's ``cox.zph``. A small p-value is evidence of a change.

        Examples
        --------
        >>> import lbcore
        >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
        >>> fit = lbcore.fit_cox(*rows)
        >>> fit.test_proportional_hazards(*rows).p_values.round(2)
        array([0.49])
        """
        from lbcore._drivers.refit.proportional_hazards import score_test

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return score_test(self, self._problem(X, rows, missing, threads), transform)

    @refit_parameters
    def plot_schoenfeld(
        self,
        X: Table,
        time: Column | None = None,
        event: Column | None = None,
        *,
        name: str | None = None,
        transform: TimeScale = "km",
        level: float = 0.95,
        entry: Column | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw scaled Schoenfeld residuals, whose trend shows how a coefficient changes with time.

        Parameters
        ----------
        name : str, optional
            One of the fit's `names`; needed if there are several.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
        >>> fit = lbcore.fit_cox(*rows)
        >>> ax = fit.plot_schoenfeld(*rows)
        """
        from lbcore._drivers.refit.schoenfeld import scaled_residuals
        from lbcore._results.cox_plots import plot_schoenfeld

        problem = self._problem(
            X, _rows(time, event, entry, strata, weights, frequencies, offset), missing, threads
        )
        return plot_schoenfeld(
            scaled_residuals(self, problem, name, transform), transform, level, ax
        )

    @refit_parameters
    def profile_conf_int(
        self,
        X: Table,
        time: Column | None = None,
        event: Column | None = None,
        *,
        level: float = 0.95,
        names: str | Sequence[str] | None = None,
        entry: Column | None = None,
        strata: Columns | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return profile-likelihood intervals, given the data of the fit.

        They hold the values that a likelihood-ratio test would not reject, as R's ``confint`` does.
        The likelihood includes the fit's penalties.

        Returns
        -------
        ndarray
            A row of (lower, upper) for each name.

        Examples
        --------
        >>> import lbcore
        >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
        >>> fit = lbcore.fit_cox(*rows)
        >>> fit.profile_conf_int(*rows).round(2)
        array([[-4.41,  0.68]])
        """
        from lbcore._drivers.refit.profile import profile_limits

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return profile_limits(self, self._problem(X, rows, missing, threads), level, names)

    def _problem(
        self, X: Any, rows: dict[str, Any], missing: str, threads: Any, *, as_fitted: bool = True
    ) -> Any:
        """If `as_fitted`, the rows must come with all that the fit's own had."""
        from lbcore._drivers.refit.same_rows import formula_rows, problem_of

        rows = formula_rows(self, X, rows)
        self._check_strata_given(rows["strata"])
        needed = {
            "offset": self._has_offset,
            "entry": as_fitted and self._has_entry,
            "weights": as_fitted and self._has_weights,
        }
        for name, is_needed in needed.items():
            if is_needed and rows[name] is None:
                raise InputError(f"the model was fitted with {name}; pass {name}= too")
        own = ModelSettings(ties=self.ties, firth=self.firth)
        return problem_of(self, X, rows, own, missing, threads)

    def _log_hazards(
        self, X: Any, times: Any, strata: Any, offset: Any, reading: dict[str, Any], n_copies: int
    ) -> tuple[Floats, Array, Array]:
        """The log cumulative hazards, as rows by times; for each stratum present and each time,
        the position in the baseline or -1; and each row's stratum among those."""
        limits = latest_tied(read_times(times))
        linear = predict_rows(self, X, "identity", offset, **reading)
        codes = self._stratum_codes(strata, X, len(linear), reading["missing"], reading["unseen"])
        require_memory(
            8 * n_copies * len(linear) * len(limits),
            f"survival of {len(linear):,} rows at {len(limits):,} times",
            "pass fewer rows or times at once",
        )
        present, rows = np.unique(codes, return_inverse=True)
        places = np.full((len(present), len(limits)), -1)
        for place, code in zip(places, present.tolist(), strict=True):
            if code >= 0:
                n_passed = self._curve(code)[0].searchsorted(limits, "right")
                place[:] = np.where(n_passed, self._stratum_starts[code] + n_passed - 1, -1)
        curves = np.where(present < 0, np.nan, -np.inf)[:, None].repeat(len(limits), axis=1)
        curves[places >= 0] = self._log_hazard[places[places >= 0]]
        logs: Floats = curves[rows]
        logs += self._from_reference(linear)[:, None]
        return logs, places, rows

    def _curve(self, code: int) -> tuple[Floats, Floats]:
        self._require_valid()
        if not len(self._event_times):
            raise InputError(
                "this fit has no baseline hazard, as a screen keeps none; fit it with fit_cox"
            )
        stretch = slice(*self._stratum_starts[code : code + 2])
        return self._event_times[stretch], self._log_hazard[stretch]

    def _from_reference(self, linear: Floats) -> Floats:
        return linear - float(self._reference @ self.params)

    def _check_strata_given(self, strata: Any) -> None:
        if self.strata is None and strata is not None:
            raise InputError("the model was fitted without strata; leave strata= out")
        if self.strata is not None and strata is None:
            columns = self._schema.formula.strata if self._schema.formula else ()
            remedy = (
                f"add {listing(columns)} to X, or pass strata=" if columns else "pass strata= too"
            )
            raise InputError(f"the model was fitted with strata ({listing(self.strata)}); {remedy}")
        if self._strata_columns:
            check_order("strata", labels_of(strata, "strata"), self._strata_columns)

    def _stratum_codes(self, strata: Any, X: Any, n_rows: int, missing: str, unseen: str) -> Codes:
        if strata is None:
            strata = formula_strata(X, self._schema)
        strata = column_or_value(strata, X, self._schema, self.strata or ())
        self._check_strata_given(strata)
        if self.strata is None or not n_rows:
            return np.zeros(n_rows, np.int32)
        vector = read_new_labels(strata, "strata", X, n_rows, self.strata)
        codes = match_levels(vector, self.strata, "strata", missing=missing, unseen=unseen)
        return np.broadcast_to(codes, n_rows)

    def _title(self) -> str:
        return "Firth's Cox regression" if self.firth else "Cox regression"

    def _data_facts(self) -> dict[str, Any]:
        own = {"numbers of events": self.n_events, "rules for ties": self.ties}
        return super()._data_facts() | own | {"strata": self.strata}

    def _sample_size(self) -> float:
        return self.n_events

    def _extra_facts(self) -> dict[str, str]:
        facts = {"Events": f"{self.n_events:,}", "Ties": self.ties.capitalize()}
        facts |= {} if self.strata is None else {"Strata": f"{len(self.strata):,}"}
        return facts | super()._extra_facts()

    def _extra_columns(self, level: float) -> dict[str, Floats]:
        logs = {"hazard ratio": self.params}
        if self.cov is not None:
            limits = self.conf_int(level=level)
            logs |= {"ratio lower": limits[:, 0], "ratio upper": limits[:, 1]}
        with np.errstate(over="ignore", under="ignore"):
            return {heading: np.exp(values) for heading, values in logs.items()}


def _rows(*values: Any) -> dict[str, Any]:
    names = "time", "event", "entry", "strata", "weights", "frequencies", "offset"
    return dict(zip(names, values, strict=True))


def _rows_by_code(codes: Array) -> Iterator[tuple[int, Array]]:
    """Yield each code but -1, with its rows."""
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        if len(rows) and codes[rows[0]] >= 0:
            yield int(codes[rows[0]]), rows

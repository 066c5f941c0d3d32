"""The fit of a Cox regression."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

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
from lbcore._results.prediction import predict_rows
from lbcore._results.proportional_hazards import ProportionalHazardsTest
from lbcore._results.record import Record
from lbcore._results.regression import FirthFit
from lbcore._results.survival_bands import log_hazard_variances, require_bands, survival_limits

_LOG_HAZARD_AT_MEDIAN = math.log(math.log(2))


class BaselineHazard(Record):
    """The curves at each event time of a row whose columns equal `reference`, with no offset."""

    time: Floats
    cumulative_hazard: Floats
    survival: Floats
    reference: Floats


class CoxFit(FirthFit):
    """A fitted Cox regression. `strata` holds the strata's labels, or None; strata that were
    given in several columns are labelled by tuples.

    If `firth`, the estimates are Firth's, and `loglik` leaves his penalty out.

    `predict` gives each row's hazard relative to a row of zeros. `unseen` also applies to strata.
    After a fit by formula, the methods find the strata, times and events among the columns of X.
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

    def predict_survival(
        self,
        X: Any,
        times: Any,
        *,
        strata: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the probability of surviving beyond each time, as rows by times.

        `strata` has a label for each row, or is one label for all.
        """
        reading = {"missing": missing, "unseen": unseen, "threads": threads}
        survival, _, _ = self._log_hazards(X, times, strata, offset, reading, n_copies=1)
        with np.errstate(over="ignore", under="ignore"):
            np.negative(np.exp(survival, out=survival), out=survival)
            return np.exp(survival, out=survival)

    def predict_survival_interval(
        self,
        X: Any,
        times: Any,
        level: float = 0.95,
        *,
        strata: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return pointwise intervals for survival, as R's `survfit` does by default.

        Parameters
        ----------
        X, times, strata, offset, missing, unseen, threads
            As for `predict_survival`.
        level : float
            The coverage.

        Returns
        -------
        ndarray
            Rows by times by (lower, upper). They are made on the scale of log survival, from the
            errors of the baseline hazard and the fit's own covariance.
        """
        z = normal_quantile(level)
        require_bands(self)
        reading = {"missing": missing, "unseen": unseen, "threads": threads}
        logs, places, rows = self._log_hazards(X, times, strata, offset, reading, n_copies=7)
        return survival_limits(logs, log_hazard_variances(self, X, places, rows, reading), z)

    def predict_median(
        self,
        X: Any,
        *,
        strata: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the first time at which each row's survival is 1/2 or less; inf if never."""
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        codes = self._stratum_codes(strata, X, len(linear), missing, unseen)
        needed = _LOG_HAZARD_AT_MEDIAN - self._from_reference(linear)
        medians = np.full(len(linear), np.nan)
        for code, rows in _rows_by_code(np.where(np.isnan(linear), -1, codes)):
            event_times, log_hazard = self._curve(code)
            medians[rows] = np.append(event_times, np.inf)[log_hazard.searchsorted(needed[rows])]
        return medians

    def plot_survival(
        self,
        X: Any,
        *,
        strata: Any = None,
        offset: Any = None,
        labels: Any = None,
        level: float | None = 0.95,
        ax: Any = None,
    ) -> Any:
        """Draw the survival curve for each row, named by `labels`. Return the axes.

        Each lies in its band, unless `level` is None or the fit has no survival intervals.
        """
        from lbcore._results.cox_plots import plot_survival

        return plot_survival(self, X, labels, level, ax, {"strata": strata, "offset": offset})

    def baseline_hazard(self, *, strata: Any = None) -> BaselineHazard:
        """Return one stratum's cumulative hazard at the events' mean of the columns."""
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

    def concordance(
        self,
        X: Any,
        time: Any = None,
        event: Any = None,
        *,
        entry: Any = None,
        strata: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> float:
        """Return Harrell's C on these rows, which may be new: the share of the comparable pairs
        within strata in which the row with the greater hazard fails first. Equal hazards count
        as half."""
        from lbcore._drivers.refit.cox_checks import concordance

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return concordance(self, self._problem(X, rows, missing, threads, as_fitted=False))

    def residuals(
        self,
        X: Any,
        time: Any = None,
        event: Any = None,
        *,
        kind: str = "martingale",
        entry: Any = None,
        strata: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return residuals, given the data of the fit: one per row for "martingale" and
        "deviance", and rows by columns for "score" and "schoenfeld".

        They are not multiplied by the weights. Rows that were left out have NaN, as have
        censored rows for "schoenfeld".
        """
        from lbcore._drivers.refit.cox_checks import residuals

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return residuals(self, self._problem(X, rows, missing, threads), kind)

    def test_proportional_hazards(
        self,
        X: Any,
        time: Any = None,
        event: Any = None,
        *,
        transform: str = "km",
        entry: Any = None,
        strata: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> ProportionalHazardsTest:
        """Test, given the data of the fit, whether coefficients change with time, as R's cox.zph.

        `transform` sets the scale of time: "km", "rank", "identity" or "log".
        """
        from lbcore._drivers.refit.proportional_hazards import score_test

        rows = _rows(time, event, entry, strata, weights, frequencies, offset)
        return score_test(self, self._problem(X, rows, missing, threads), transform)

    def plot_schoenfeld(
        self,
        X: Any,
        time: Any = None,
        event: Any = None,
        *,
        name: str | None = None,
        transform: str = "km",
        level: float = 0.95,
        entry: Any = None,
        strata: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw scaled Schoenfeld residuals, whose trend shows how a coefficient changes with time.

        Parameters
        ----------
        X, time, event, transform, entry, strata, weights, frequencies, offset, missing, threads
            As for `test_proportional_hazards`.
        name : str, optional
            One of the fit's `names`; needed if there are several.
        level : float
            The coverage of the band round the trend.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from lbcore._drivers.refit.schoenfeld import scaled_residuals
        from lbcore._results.cox_plots import plot_schoenfeld

        problem = self._problem(
            X, _rows(time, event, entry, strata, weights, frequencies, offset), missing, threads
        )
        return plot_schoenfeld(
            scaled_residuals(self, problem, name, transform), transform, level, ax
        )

    def profile_conf_int(
        self,
        X: Any,
        time: Any = None,
        event: Any = None,
        *,
        level: float = 0.95,
        names: Any = None,
        entry: Any = None,
        strata: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return profile-likelihood intervals, given the data of the fit: a row of (lower, upper)
        for each of `names`, by default all. The likelihood includes the fit's penalties.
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

"""What follows from a linear predictor and a covariance, whatever the model.

The methods load their code when called, since a scoring service needs none of it.
"""

from typing import TYPE_CHECKING, Any, ClassVar

from lbcore._data.arrays import Floats
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results.fit import Fit

if TYPE_CHECKING:
    from lbcore._results.effect_table import MarginalEffects
    from lbcore._results.wald import TermTests, WaldTest


class LinearFit(Fit):
    """The fit of any regression."""

    _has_mean: ClassVar[bool] = True  # otherwise `predict` gives only a ratio

    @property
    def term_names(self) -> tuple[str, ...]:
        """A formula's terms, or else the input columns: what `contributions` has a column for."""
        return tuple(self._schema.terms)

    def predict_interval(
        self,
        X: Any,
        *,
        level: float = 0.95,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return confidence limits for what `predict` gives, made on the link's scale.

        Parameters
        ----------
        X, exposure, offset, missing, unseen, threads
            As for `predict`.
        level : float
            The coverage of each interval.

        Returns
        -------
        ndarray
            Rows by (lower, upper). A multinomial has rows by classes by 2, made on the scale of
            each class's log odds.
        """
        from lbcore._results.intervals import predict_interval
        from lbcore._results.row_pass import RowOptions

        options = RowOptions(exposure, offset, missing, unseen, threads)
        return predict_interval(self, X, level, options)

    def contributions(
        self, X: Any, *, missing: str = "raise", unseen: str = "raise", threads: int | None = None
    ) -> Floats:
        """Return each term's part of each row's linear predictor.

        Parameters
        ----------
        X, missing, unseen, threads
            As for `predict`.

        Returns
        -------
        ndarray
            Rows by `term_names`; for a multinomial, rows by classes by terms. With the intercept
            and any offsets they add up to `predict_linear`.
        """
        from lbcore._results.contributions import contributions
        from lbcore._results.row_pass import RowOptions

        return contributions(self, X, RowOptions(None, None, missing, unseen, threads))

    def marginal_effects(
        self,
        X: Any,
        *,
        weights: Any = None,
        frequencies: Any = None,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> "MarginalEffects":
        """Return each input column's effect on the mean, averaged over the rows of X.

        A numeric column has a slope, through every term that uses it. A level has the difference
        between all rows having it and all having the reference.

        Parameters
        ----------
        X, exposure, offset, threads
            As for `predict`.
        weights, frequencies : array_like, optional
            Each row's share in the average. The fit's own are not remembered.
        missing : {"raise", "drop"}
            What to do with an incomplete row.
        unseen : {"raise", "reference"}
            What to do with a level that the fit never saw.

        Returns
        -------
        MarginalEffects
            With standard errors by the delta method, under the fit's covariance.
        """
        from lbcore._results.averages import Averager
        from lbcore._results.effects import marginal_effects
        from lbcore._results.row_pass import RowOptions

        self._require_mean("marginal effects", "summary(exponentiate=True) or plot_effect")
        options = RowOptions(exposure, offset, missing, unseen, threads)
        return marginal_effects(self, Averager(self, X, options, weights, frequencies))

    def wald_test(self, hypothesis: Any, value: Any = 0) -> "WaldTest":
        """Test linear restrictions on the parameters together, under the fit's covariance.

        Parameters
        ----------
        hypothesis : str, sequence of str or array_like
            Names of coefficients or terms; or a matrix with a row for each restriction and a
            column for each of `params.ravel()`.
        value : float or array_like
            What the restrictions equal: one number, or one for each.

        Returns
        -------
        WaldTest
            An F test where the fit's own tests are t, and otherwise chi-squared.
        """
        from lbcore._results.wald import wald_test

        return wald_test(self, hypothesis, value)

    def test_terms(self) -> "TermTests":
        """Test that all of a term's coefficients are zero, for each term given the others.

        Returns
        -------
        TermTests
            F tests where the fit's own tests are t, and otherwise chi-squared.
        """
        from lbcore._results.wald import all_term_tests

        return all_term_tests(self)

    def plot_effect(
        self,
        X: Any,
        column: str,
        *,
        values: Any = None,
        level: float = 0.95,
        ax: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Any:
        """Draw the prediction, averaged over the rows of X, as one column is set to each value.

        A Cox fit shows the hazard ratio against the column's median or its reference level.

        Parameters
        ----------
        X, weights, frequencies, exposure, offset, missing, unseen, threads
            As for `marginal_effects`.
        column : str
            One of the input columns.
        values : array_like, optional
            The numbers or levels to try; by default the column's range in X, or all its levels.
        level : float
            The coverage of the band, at each value.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from lbcore._results.averages import Averager
        from lbcore._results.effect_curve import effect_curve
        from lbcore._results.effect_plots import plot_effect
        from lbcore._results.row_pass import RowOptions

        options = RowOptions(exposure, offset, missing, unseen, threads)
        curve = effect_curve(
            self, Averager(self, X, options, weights, frequencies), column, values, level
        )
        return plot_effect(self, curve, column, level, ax)

    def plot_calibration(
        self,
        X: Any,
        y: Any = None,
        *,
        bins: int = 10,
        level: float = 0.95,
        ax: Any = None,
        trials: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Any:
        """Draw observed against expected outcomes, in groups of rows with like predictions.

        Parameters
        ----------
        X, weights, frequencies, exposure, offset, missing, unseen, threads
            As for `marginal_effects`. The rows may be new.
        y, trials : array_like, optional
            As for the fit. After a fit by formula, they are found in X.
        bins : int
            The number of groups, which have about equal weight.
        level : float
            The coverage of each group's interval.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from lbcore._drivers.refit.same_rows import formula_rows
        from lbcore._results.averages import Averager
        from lbcore._results.calibration import calibration
        from lbcore._results.effect_plots import plot_calibration
        from lbcore._results.row_pass import RowOptions

        self._require_mean("calibration plot", "concordance or residuals")
        options = RowOptions(exposure, offset, missing, unseen, threads)
        averager = Averager(self, X, options, weights, frequencies)
        rows = formula_rows(self, X, {"y": y, "trials": trials, "weights": weights})
        return plot_calibration(self, calibration(self, averager, X, rows, bins, level), level, ax)

    def _ratio_name(self) -> str | None:
        return LINKS[self._link].ratio_name if self._has_mean else "hazard ratio"

    def _exposures(self, exposure: Any, X: Any, n_rows: int, missing: str) -> Floats | None:
        if exposure is not None:
            raise InputError(f"{self._title()} has no exposure; leave exposure= out")
        return None

    def _require_mean(self, what: str, remedy: str) -> None:
        if not self._has_mean:
            raise InputError(
                f"{self._title()} predicts no mean, and so has no {what}; use {remedy}"
            )

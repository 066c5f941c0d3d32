"""What follows from a linear predictor and a covariance, whatever the model.

The methods load their code when called, since a scoring service needs none of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike

from lbcore._data.arrays import Array, Floats
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results.fit import Fit
from lbcore._results.inference import two_sided_quantile
from lbcore._results.parameters import (
    average_parameters,
    scoring_parameters,
)
from lbcore._types import (
    Column,
    Missing,
    MissingInScoring,
    Table,
    Unseen,
    UnseenInAverages,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lbcore._results.averages import BlockSums
    from lbcore._results.effect_table import MarginalEffects
    from lbcore._results.row_pass import RowPass, Scored
    from lbcore._results.wald import TermTests, WaldTest


class LinearFit(Fit):
    """The fit of any regression."""

    _has_mean: ClassVar[bool] = True  # otherwise `predict` gives only a ratio

    @property
    def term_names(self) -> tuple[str, ...]:
        """A formula's terms, or else the input columns: what `contributions` has a column for.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson({"site": list("abc")}, [1, 3, 5]).term_names
        ('site',)
        """
        return tuple(self._schema.terms)

    @scoring_parameters
    def predict_interval(
        self,
        X: Table,
        *,
        level: float = 0.95,
        exposure: Column | None = None,
        offset: Column | None = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return confidence limits for what ``predict`` gives, not for a new outcome.

        Returns
        -------
        ndarray
            Rows by (lower, upper), made on the link's scale. A multinomial has rows by classes by
            2, made on the scale of each class's log odds.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> fit.predict_interval([1]).round(2)
        array([[ 3.41, 10.57]])
        """
        from lbcore._results.row_pass import RowOptions, RowPass

        quantile = two_sided_quantile(level, self._t_freedom())
        options = RowOptions(exposure, offset, missing, unseen, threads)
        return self._intervals(RowPass(self, X, options), quantile)

    @scoring_parameters
    def contributions(
        self,
        X: Table,
        *,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return each term's part of each row's linear predictor: the reasons for a score.

        Returns
        -------
        ndarray
            Rows by `term_names`; for a multinomial, rows by classes by terms. With the intercept
            and any offsets they add up to ``predict_linear``.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"dose": [0, 0, 1, 1]}, [1, 3, 5, 7])
        >>> fit.term_names, fit.contributions({"dose": [2]}).round(3)
        (('dose',), array([[2.197]]))
        """
        from lbcore._results.contributions import contributions
        from lbcore._results.row_pass import RowOptions

        return contributions(self, X, RowOptions(None, None, missing, unseen, threads))

    @average_parameters
    def marginal_effects(
        self,
        X: Table,
        *,
        weights: Column | None = None,
        frequencies: Column | None = None,
        exposure: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        unseen: UnseenInAverages = "raise",
        threads: int | None = None,
    ) -> MarginalEffects:
        """Return each input column's effect on the mean, averaged over the rows of `X`.

        A numeric column has a slope, through every term that uses it. A level has the difference
        between all rows having it and all having the reference.

        Returns
        -------
        MarginalEffects
            With standard errors by the delta method, under the fit's covariance.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
        >>> effects = fit.marginal_effects({"site": list("aabbcc")})
        >>> effects.names, effects.estimates.round(3)
        (('site[b]', 'site[c]'), array([4., 1.]))
        """
        from lbcore._results.averages import Averager
        from lbcore._results.effects import marginal_effects
        from lbcore._results.row_pass import RowOptions

        self._require_mean("marginal effects", "summary(exponentiate=True) or plot_effect")
        options = RowOptions(exposure, offset, missing, unseen, threads)
        return marginal_effects(self, Averager(self, X, options, weights, frequencies))

    def wald_test(
        self, hypothesis: str | Sequence[str] | ArrayLike, value: ArrayLike = 0
    ) -> WaldTest:
        """Test linear restrictions on the parameters together, under the fit's covariance.

        Parameters
        ----------
        hypothesis : str, sequence of str or array_like
            Names of coefficients or terms; or a matrix with a row for each restriction and a
            column for each of ``params.ravel()``.
        value : float or array_like, default 0
            What the restrictions equal: one number, or one for each.

        Returns
        -------
        WaldTest
            An F test where the fit's own tests are t, and otherwise chi-squared.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
        >>> round(fit.wald_test("site").p_value, 3)
        0.112
        >>> round(fit.wald_test([0, 1, -1]).p_value, 3)  # that b and c are alike
        0.166
        """
        from lbcore._results.wald import wald_test

        return wald_test(self, hypothesis, value)

    def test_terms(self) -> TermTests:
        """Test that all of a term's coefficients are zero, for each term given the others.

        Returns
        -------
        TermTests
            F tests where the fit's own tests are t, and otherwise chi-squared.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
        >>> tests = fit.test_terms()
        >>> tests.names, tests.p_values.round(3)
        (('site',), array([0.112]))
        """
        from lbcore._results.wald import all_term_tests

        return all_term_tests(self)

    @average_parameters
    def plot_effect(
        self,
        X: Table,
        column: str,
        *,
        values: Column | None = None,
        level: float = 0.95,
        ax: Axes | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        exposure: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        unseen: UnseenInAverages = "raise",
        threads: int | None = None,
    ) -> Axes:
        """Draw the prediction, averaged over the rows of `X`, as one column is set to each value.

        A Cox fit shows the hazard ratio against the column's median or its reference level.

        Parameters
        ----------
        column : str
            One of the input columns.
        values : array_like, optional
            The numbers or levels to try; by default the column's range in `X`, or all its levels.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> ax = fit.plot_effect(table, "dose")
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

    @average_parameters
    def plot_calibration(
        self,
        X: Table,
        y: Column | None = None,
        *,
        bins: int = 10,
        level: float = 0.95,
        ax: Axes | None = None,
        trials: Column | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        exposure: Column | None = None,
        offset: Column | None = None,
        missing: Missing = "raise",
        unseen: UnseenInAverages = "raise",
        threads: int | None = None,
    ) -> Axes:
        """Draw observed against expected outcomes, in groups of rows with like predictions.

        Parameters
        ----------
        bins : int, default 10
            The number of groups, which have about equal weight.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> ax = fit.plot_calibration(table, bins=2)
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

    def _within_groups(self, X: Any, groups: Array, options: dict[str, Any]) -> dict[str, Any]:
        """The options of `predict`, for rows that belong to these fits of a batch."""
        return options

    def _intervals(self, source: RowPass, quantile: float) -> Floats:
        from lbcore._results.intervals import mean_intervals

        return mean_intervals(self, source, quantile)

    def _block_sums(self, source: RowPass, scored: Scored, weights: Floats) -> BlockSums:
        from lbcore._results.averages import BlockSums

        return BlockSums(source, scored, weights)

    def _score_in_batch(
        self, method: str, X: Any, options: dict[str, Any], params: Floats, codes: Array
    ) -> Array:
        """Score as a batch's template, whose offset has each row's linear predictor. A row's
        problem has the `params` at its code."""
        scores: Array = getattr(self, method)(X, **options)
        return scores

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

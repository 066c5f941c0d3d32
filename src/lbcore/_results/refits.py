"""What the fit of a response can tell when it is given rows again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from lbcore._data.arrays import Floats
from lbcore._data.options import ModelSettings
from lbcore._results.fit import Fit
from lbcore._results.parameters import (
    refit_parameters,
)
from lbcore._types import (
    Column,
    Missing,
    Table,
)


class ResponseFit(Fit):
    """A fit holds no rows, so these methods take the data again."""

    @property
    def effects(self) -> Mapping[str, Mapping[Any, float]]:
        """The absorbed effects, by the factor's name and then by label; empty if there are none.

        The first factor's include the intercept. A later factor's first level is 0, in each group
        of levels that the rows connect. The labels of an interaction are tuples.

        Examples
        --------
        >>> import lbcore
        >>> sales = {"n": [1, 2, 4, 8], "x": [0, 1, 0, 1], "shop": ["a", "a", "b", "b"]}
        >>> fit = lbcore.fit_poisson("n ~ x | shop", sales)
        >>> round(fit.effects["shop"]["b"], 3)
        1.386
        """
        return {} if self._absorbed is None else self._absorbed.view()

    @refit_parameters
    def residuals(
        self,
        X: Table,
        y: Column | None = None,
        *,
        kind: Literal["deviance", "pearson", "working", "response", "partial"] | None = None,
        trials: Column | None = None,
        exposure: Column | None = None,
        weights: Column | None = None,
        frequencies: Column | None = None,
        offset: Column | None = None,
        absorb: object = None,
        missing: Missing = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the residuals of these rows, which may be new, as R's ``residuals`` does.

        Parameters
        ----------
        kind : {"deviance", "pearson", "working", "response", "partial"}, optional
            By default "deviance". A multinomial fit has only "response".

        Returns
        -------
        ndarray
            One for each row, or NaN if it was left out. "partial" gives rows by terms, and a
            multinomial fit rows by classes.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> fit.residuals(table, kind="response").round(3)
        array([-1.,  1., -1.,  1.])
        """
        from lbcore._drivers.refit.residuals import residuals

        rows = {"y": y, "trials": trials, "exposure": exposure}
        rows |= {"weights": weights, "frequencies": frequencies, "offset": offset}
        if self._absorbed is not None:
            from lbcore._drivers.refit.absorbed import absorbed_residuals

            return absorbed_residuals(self, X, rows, absorb, kind, missing, threads)
        return residuals(self, self._problem(X, rows, missing, threads), kind)

    @refit_parameters
    def profile_conf_int(
        self,
        X: Table,
        y: Column | None = None,
        *,
        level: float = 0.95,
        names: str | Sequence[str] | None = None,
        trials: Column | None = None,
        exposure: Column | None = None,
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
            A row of (lower, upper) for each name; for a multinomial fit, classes by those.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> fit.profile_conf_int(table, names="dose").round(2)
        array([[0.04, 2.37]])
        """
        from lbcore._drivers.refit.profile import profile_limits

        rows = {"y": y, "trials": trials, "exposure": exposure}
        rows |= {"weights": weights, "frequencies": frequencies, "offset": offset}
        self._refuse_absorbed("a profile likelihood")
        return profile_limits(self, self._problem(X, rows, missing, threads), level, names)

    def _problem(self, X: Any, rows: dict[str, Any], missing: str, threads: int | None) -> Any:
        from lbcore._drivers.refit.responses import response_problem

        return response_problem(self, X, rows, missing, threads)

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        """The options that make y mean what it did in the fit."""
        return ModelSettings()

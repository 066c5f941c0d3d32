"""What the fit of a response can tell when it is given rows again."""

from typing import Any

from lbcore._data.arrays import Floats
from lbcore._data.options import ModelSettings
from lbcore._results.fit import Fit


class ResponseFit(Fit):
    """A fit holds no rows, so these methods take the data, with the fit's own `trials`,
    `exposure`, `weights`, `frequencies`, `offset` and `missing`. After a fit by formula, y is
    found in X.
    """

    def residuals(
        self,
        X: Any,
        y: Any = None,
        *,
        kind: str | None = None,
        trials: Any = None,
        exposure: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the residuals of these rows, which may be new, as R's `residuals` does.

        Parameters
        ----------
        X, y, trials, exposure, weights, frequencies, offset, missing, threads
            As for the fit.
        kind : {"deviance", "pearson", "working", "response", "partial"}, optional
            By default "deviance". A multinomial fit has only "response".

        Returns
        -------
        ndarray
            One for each row, or NaN if it was left out. "partial" gives rows by terms, and a
            multinomial fit rows by classes.
        """
        from lbcore._drivers.refit.residuals import residuals

        rows = {"y": y, "trials": trials, "exposure": exposure}
        rows |= {"weights": weights, "frequencies": frequencies, "offset": offset}
        return residuals(self, self._problem(X, rows, missing, threads), kind)

    def profile_conf_int(
        self,
        X: Any,
        y: Any = None,
        *,
        level: float = 0.95,
        names: Any = None,
        trials: Any = None,
        exposure: Any = None,
        weights: Any = None,
        frequencies: Any = None,
        offset: Any = None,
        missing: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return profile-likelihood intervals, given the data of the fit, as R's `confint` does.

        Parameters
        ----------
        X, y, trials, exposure, weights, frequencies, offset, missing, threads
            As for the fit, whose penalties the likelihood includes.
        level : float
            The coverage.
        names : str or list of str, optional
            By default all of the fit's.

        Returns
        -------
        ndarray
            A row of (lower, upper) for each name; for a multinomial fit, classes by those.
        """
        from lbcore._drivers.refit.profile import profile_limits

        rows = {"y": y, "trials": trials, "exposure": exposure}
        rows |= {"weights": weights, "frequencies": frequencies, "offset": offset}
        return profile_limits(self, self._problem(X, rows, missing, threads), level, names)

    def _problem(self, X: Any, rows: dict[str, Any], missing: str, threads: int | None) -> Any:
        from lbcore._drivers.refit.responses import response_problem

        return response_problem(self, X, rows, missing, threads)

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        """The options that make y mean what it did in the fit."""
        return ModelSettings()

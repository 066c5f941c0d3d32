"""The fits of generalised linear models that have a deviance."""

from __future__ import annotations

import math
from typing import Any, Self, Unpack

import numpy as np

from lbcore._data.arrays import Array, Floats, first_row
from lbcore._data.options import ModelSettings
from lbcore._data.scoring import column_or_value, read_new_numbers
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._families import FAMILIES
from lbcore._results.linear import LinearFit
from lbcore._results.parameters import (
    scoring_parameters,
)
from lbcore._results.prediction import class_labels, predict_rows
from lbcore._results.refits import ResponseFit
from lbcore._results.terms import Terms
from lbcore._types import (
    Column,
    MissingInScoring,
    ScoringOptions,
    Table,
    Unseen,
)


def pearson_dispersion(pearson: Any, freedom: Any) -> Any:
    """Return Pearson's estimate, for one fit or many. It is NaN with no degrees of freedom."""
    return np.where(freedom > 0, pearson / np.maximum(freedom, 1), np.nan)


def scales_errors(family: str, has_fixed_theta: bool) -> bool:
    """Tell whether R multiplies the covariance by the dispersion, and so uses t and F."""
    return FAMILIES[family].has_dispersion or has_fixed_theta


class DevianceFit(LinearFit, ResponseFit):
    """A regression that has a deviance, and may have an exposure.

    Attributes
    ----------
    deviance : float
        Twice the log-likelihood short of a perfect fit's, at a dispersion of 1.
    """

    deviance: float
    _pearson: float
    _has_exposure: bool = False

    @property
    def dispersion(self) -> float:
        """Pearson's statistic over its degrees of freedom; near 1 if counts are Poisson.

        Examples
        --------
        >>> import lbcore
        >>> round(lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).dispersion, 2)
        0.67
        """
        return float(pearson_dispersion(self._pearson, self.n_obs - self._n_estimated()))

    @scoring_parameters
    def predict(
        self,
        X: Table,
        *,
        exposure: Column | None = None,
        offset: Column | None = None,
        absorb: object = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the mean for each row.

        Returns
        -------
        ndarray
            The inverse link of the linear predictor.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 1], [4, 12], exposure=[40, 40])
        >>> fit.predict([0, 1], exposure=10).round(3)
        array([1., 3.])
        """
        rates = predict_rows(self, X, self._link, offset, missing, unseen, threads, absorb)
        exposures = self._exposures(exposure, X, len(rates), missing)
        return rates if exposures is None else rates * exposures

    @scoring_parameters
    def predict_linear(
        self,
        X: Table,
        *,
        exposure: Column | None = None,
        offset: Column | None = None,
        absorb: object = None,
        missing: MissingInScoring = "raise",
        unseen: Unseen = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the linear predictor for each row.

        Returns
        -------
        ndarray
            It includes the offset, and the logarithm of the exposure.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> fit.predict_linear([0, 1]).round(3)
        array([0.693, 1.792])
        """
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads, absorb)
        exposures = self._exposures(exposure, X, len(linear), missing)
        with np.errstate(divide="ignore"):
            return linear if exposures is None else linear + np.log(exposures)

    def _exposures(self, exposure: Any, X: Any, n_rows: int, missing: str) -> Floats | None:
        exposure = column_or_value(exposure, X, self._schema)
        values = read_new_numbers(
            exposure, "exposure", X, n_rows, fitted_with=self._has_exposure, missing=missing
        )
        if values is None:
            return None
        if (row := first_row(values < 0)) is not None:
            raise InputError(f"exposure is {values[row]} in row {row}, but it cannot be negative")
        return np.where(np.isinf(values), np.nan, values)

    def _terms(self) -> Terms:
        return super()._terms()._replace(has_exposure=self._has_exposure)

    def _data_facts(self) -> dict[str, Any]:
        return super()._data_facts() | {"exposures": self._has_exposure}

    def _extra_facts(self) -> dict[str, str]:
        return {"Deviance": f"{self.deviance:.3f}", "Dispersion": f"{self.dispersion:.4g}"}


class PoissonFit(DevianceFit):
    """A fitted Poisson regression, as `fit_poisson` returns it.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
    >>> round(fit.deviance, 3), round(fit.dispersion, 3)
    (1.381, 0.667)
    """

    _link = "log"

    def _title(self) -> str:
        return "Poisson regression"

    def _ratio_name(self) -> str:
        return "rate ratio"


class GLMFit(DevianceFit):
    """A fitted generalised linear model, as `fit_glm` returns it.

    Attributes
    ----------
    family : str
        The response's distribution.
    link : str
        The function of the mean that is linear in the columns.
    null_deviance : float
        The deviance of the model with only the intercept and the offset.
    power : float or None
        Tweedie's power of the mean in the variance.
    theta : float or None
        The negative binomial's shape; infinite if the counts vary no more than Poisson's.
    theta_se : float or None
        Its standard error; NaN if it is fixed or infinite.
    classes : tuple or None
        In a binomial family, the negative label and then the positive one.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_glm([0, 0, 0, 1, 1, 1], [0, 1, 8, 2, 9, 25], family="negative_binomial")
    >>> fit.family, fit.link, fit.power, fit.classes
    ('negative_binomial', 'log', None, None)
    >>> [round(value, 2) for value in (fit.theta, fit.theta_se, fit.deviance, fit.null_deviance)]
    [1.0, 0.73, 6.82, 9.13]
    """

    family: str
    link: str
    null_deviance: float
    power: float | None = None
    theta: float | None = None
    theta_se: float | None = None
    classes: Levels | None = None
    _has_fixed_theta: bool = False
    _rows_on_boundary: float

    @property
    def _link(self) -> str:  # type: ignore[override]
        return self.link

    @scoring_parameters
    def predict_class(self, X: Table, **options: Unpack[ScoringOptions]) -> Array:
        """Return the likelier class for each row, in a binomial family.

        Returns
        -------
        ndarray
            One of `classes` for each row; NaN or None for a row that has no score.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_glm(range(6), list("nnynyy"), family="binomial", link="cloglog")
        >>> fit.predict_class([0, 5]).tolist()
        ['n', 'y']
        """
        if self.classes is None:
            raise InputError(f"the {self.family} family has no classes; use predict")
        means = self.predict(X, **options)
        allow_blank = "nan" in (options.get("missing"), options.get("unseen"))
        codes = np.where(np.isnan(means), -1, means > 0.5)
        return class_labels(self.classes, codes, allow_blank=allow_blank or bool((codes < 0).any()))

    def _title(self) -> str:
        return f"{FAMILIES[self.family].title} regression with {self.link} link"

    def _ratio_name(self) -> str | None:
        if self.link == "log" and (self.classes or self._has_exposure):
            return "risk ratio" if self.classes else "rate ratio"
        return super()._ratio_name()

    def _model_settings(self, has_trials: bool) -> ModelSettings:
        # With these classes y may hold proportions, which `positive` would take for labels.
        if has_trials or self.classes is None or self.classes == (0, 1):
            return ModelSettings()
        return ModelSettings(positive=self.classes[1])

    def _n_ancillary(self) -> int:
        estimates_theta = self.theta is not None and not self._has_fixed_theta
        return FAMILIES[self.family].has_dispersion + estimates_theta

    def _t_freedom(self) -> int | None:
        is_scaled = scales_errors(self.family, self._has_fixed_theta)
        return max(self.n_obs - self._n_estimated(), 0) if is_scaled else None

    def _cautions(self) -> list[str]:
        cautions = []
        if self._rows_on_boundary > 0:
            cautions.append(
                f"The maximum lies on the boundary: the means of {self._rows_on_boundary:,.0f} "
                f"rows are at a limit of what the {self.family} family allows with the "
                f"{self.link} link. Ordinary standard errors do not hold there, and are NaN; use "
                f"the {FAMILIES[self.family].default_link} link, or a bootstrap."
            )
        if self.theta == math.inf and self.status in ("converged", "separated"):
            cautions.append(
                "The counts are not overdispersed, so theta is infinite and this is the Poisson "
                'fit; use family="poisson".'
            )
        return cautions

    def _unmeasured(self) -> tuple[str, ...]:
        has_no_errors = self._rows_on_boundary > 0 or self._t_freedom() == 0
        return () if has_no_errors else super()._unmeasured()

    def _ratio_test_obstacle(self) -> str | None:
        if self._rows_on_boundary > 0:
            return "a maximum lies on the boundary; use the family's default link"
        if self._t_freedom() is not None and not self.dispersion > 0:
            return "a fit is perfect, and so has no dispersion; use fewer columns"
        return super()._ratio_test_obstacle()

    def _ratio_logliks(self, larger: Self) -> tuple[float, float]:
        if self._t_freedom() is None:
            return super()._ratio_logliks(larger)
        return -self.deviance / (2 * larger.dispersion), -self.null_deviance / (
            2 * larger.dispersion
        )

    def _data_facts(self) -> dict[str, Any]:
        model = {"families": self.family, "links": self.link, "powers": self.power}
        model["thetas"] = self.theta if self._has_fixed_theta else None
        return model | super()._data_facts()

    def _extra_facts(self) -> dict[str, str]:
        facts = {}
        if self.classes is not None:
            facts["Positive class"] = f"{self.classes[1]} (against {self.classes[0]})"
        if self.power is not None:
            facts["Power"] = f"{self.power:g}"
        if self.theta is not None:
            note = "fixed" if self._has_fixed_theta else f"standard error {self.theta_se:.4g}"
            facts["Theta"] = f"{self.theta:.5g} ({note})"
        use = "not used" if self._t_freedom() is None or self._is_robust else "scales the errors"
        return facts | {
            "Deviance": f"{self.deviance:.7g} (null model {self.null_deviance:.7g})",
            "Dispersion": f"{self.dispersion:.5g} ({use})",
        }

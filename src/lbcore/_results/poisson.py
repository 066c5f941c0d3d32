"""The fit of a Poisson regression."""

import math
from typing import Any

import numpy as np

from lbcore._data.arrays import Floats, first_row
from lbcore._data.scoring import read_new_numbers
from lbcore._errors import InputError
from lbcore._results.fit import Fit
from lbcore._results.prediction import predict_rows
from lbcore._results.terms import Terms


class PoissonFit(Fit):
    """A regression for counts.

    The `predict` methods take the options of a logistic fit's, and need `exposure` if the model
    was fitted with one; `exposure=1` gives rates.
    """

    deviance: float
    _pearson: float
    _has_exposure: bool = False

    _link = "log"

    @property
    def dispersion(self) -> float:
        """Pearson's statistic over its degrees of freedom; near 1 if the counts are Poisson."""
        freedom = self.n_obs - self._n_estimated()
        return self._pearson / freedom if freedom > 0 else math.nan

    def predict(
        self,
        X: Any,
        *,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the expected count for each row."""
        rates = predict_rows(self, X, self._link, offset, missing, unseen, threads)
        exposures = self._exposures(exposure, X, len(rates), missing)
        return rates if exposures is None else rates * exposures

    def predict_linear(
        self,
        X: Any,
        *,
        exposure: Any = None,
        offset: Any = None,
        missing: str = "raise",
        unseen: str = "raise",
        threads: int | None = None,
    ) -> Floats:
        """Return the logarithm of the expected count for each row."""
        linear = predict_rows(self, X, "identity", offset, missing, unseen, threads)
        exposures = self._exposures(exposure, X, len(linear), missing)
        with np.errstate(divide="ignore"):
            return linear if exposures is None else linear + np.log(exposures)

    def _exposures(self, exposure: Any, X: Any, n_rows: int, missing: str) -> Floats | None:
        values = read_new_numbers(
            exposure, "exposure", X, n_rows, fitted_with=self._has_exposure, missing=missing
        )
        if values is None:
            return None
        if (row := first_row(values < 0)) is not None:
            raise InputError(f"exposure is {values[row]} in row {row}, but it cannot be negative")
        return np.where(np.isinf(values), np.nan, values)

    def _title(self) -> str:
        return "Poisson regression"

    def _terms(self) -> Terms:
        return super()._terms()._replace(has_exposure=self._has_exposure)

    def _data_facts(self) -> dict[str, Any]:
        return super()._data_facts() | {"exposures": self._has_exposure}

    def _extra_facts(self) -> dict[str, str]:
        return {"Deviance": f"{self.deviance:.3f}", "Dispersion": f"{self.dispersion:.4g}"}

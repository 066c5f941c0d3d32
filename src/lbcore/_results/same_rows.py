"""The check that a fit has been given its own data again."""

import math
from typing import TYPE_CHECKING

from lbcore._data.data import FitData
from lbcore._errors import InputError

if TYPE_CHECKING:
    from lbcore._results.fit import Fit


def require_same_count(fit: "Fit", data: FitData) -> None:
    """Refuse another number of rows."""
    if data.n_obs != fit.n_obs:
        raise other_data(f"{data.n_obs:,} rows in use", f"{fit.n_obs:,}")


def require_same_loglik(fit: "Fit", loglik: float) -> None:
    """Refuse data that have another log-likelihood at the fit's parameters."""
    if not math.isclose(loglik, fit.loglik, rel_tol=1e-10, abs_tol=1e-7):
        raise other_data(f"a log-likelihood of {loglik:.12g}", f"{fit.loglik:.12g}")


def other_data(found: str, expected: str) -> InputError:
    """Describe a difference between the data given and those of the fit."""
    return InputError(
        f"these are not the data of the fit: they have {found}, and the fit has {expected}; "
        "pass the same rows with the same arguments, weights and missing= included"
    )

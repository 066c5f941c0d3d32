"""The variance of a linear function of the estimates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.quadratic import sum_of_squares

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_ROUNDING = 1e-13  # a variance this small a share of its terms has hardly a digit


class Covariance:
    """An aliased coefficient is a constant 0, as in `predict`. Any other that has no standard
    error leaves whatever depends on it without one."""

    def __init__(self, fit: "Fit") -> None:
        fit._refuse_absorbed("intervals for means and marginal effects")
        is_blank = np.isnan(fit._required_se()).ravel()
        assert fit.cov is not None
        aliased = set(fit.aliased)
        is_aliased = np.resize([name in aliased for name in fit.names], len(is_blank)).astype(bool)
        self.matrix = np.where(is_blank | is_blank[:, None], 0, fit.cov)
        self.variances = np.where(is_blank & ~is_aliased, np.nan, self.matrix.diagonal())

    def standard_errors(self, gradients: Floats) -> Floats:
        """The gradients lie along the last axis."""
        flat = gradients.reshape(np.prod(gradients.shape[:-1]), len(self.matrix))
        variances = np.einsum("ij,ij->i", flat @ self.matrix, flat)
        return root(variances, sum_of_squares(flat, self.variances)).reshape(gradients.shape[:-1])


def root(variances: Floats, term_sizes: Any) -> Floats:
    """Return standard errors, with NaN for those that would be only rounding.

    `term_sizes` are the variances that there would be if the estimates were independent.
    """
    return np.sqrt(np.where(variances >= _ROUNDING * term_sizes, variances, np.nan))

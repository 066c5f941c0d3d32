"""The variance of a linear function of the estimates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.arrays import Floats

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_ROUNDING = 1e-13  # a variance this small a share of its terms has hardly a digit


class Covariance:
    """An aliased coefficient is a constant 0, as in `predict`. Any other that has no standard
    error leaves whatever depends on it without one."""

    def __init__(self, fit: "Fit") -> None:
        is_blank = np.isnan(fit._required_se()).ravel()
        assert fit.cov is not None
        aliased = set(fit.aliased)
        is_aliased = np.resize([name in aliased for name in fit.names], len(is_blank)).astype(bool)
        self.matrix = np.where(is_blank | is_blank[:, None], 0, fit.cov)
        self.is_unknown = is_blank & ~is_aliased

    def standard_errors(self, gradients: Floats) -> Floats:
        """The gradients lie along the last axis."""
        flat = gradients.reshape(np.prod(gradients.shape[:-1]), len(self.matrix))
        variances = np.einsum("ij,ij->i", flat @ self.matrix, flat)
        return root(variances, self.term_sizes(flat, slice(None))).reshape(gradients.shape[:-1])

    def term_sizes(self, gradients: Floats, own: slice) -> Floats:
        """The variances if the estimates were independent; NaN if one of them is unknown."""
        sizes: Floats = np.einsum("ij,ij,j->i", gradients, gradients, self.matrix.diagonal()[own])
        sizes[gradients[:, self.is_unknown[own]].any(axis=1)] = np.nan
        return sizes


def root(variances: Floats, term_sizes: Any) -> Floats:
    """Return standard errors, with NaN for those that would be only rounding."""
    return np.sqrt(np.where(variances >= _ROUNDING * term_sizes, variances, np.nan))

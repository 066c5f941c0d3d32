"""Confidence limits for each row's mean."""

from typing import TYPE_CHECKING

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.pieces import means_of
from lbcore._data.quadratic import QuadraticRows
from lbcore._links import LINKS, Link
from lbcore._results.delta import Covariance, root
from lbcore._results.row_pass import RowPass, Scored

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit


def mean_intervals(fit: "LinearFit", source: RowPass, quantile: float) -> Floats:
    """Return rows by (lower, upper), with an axis of classes between if there are several."""
    link, covariance = LINKS[fit._link], Covariance(fit)
    result = np.empty((source.n_rows, len(source.coef), 2))

    def fill(scored: Scored) -> None:
        linear, (covariances, sizes) = scored.linear, _row_covariances(fit, covariance, scored)
        if link.kernels.is_joint:
            linear, variances = _class_logits(linear, covariances)
        else:
            variances = covariances[0]
        half_width = quantile * root(variances, sizes)
        limits = _limits(LINKS["logit"] if link.kernels.is_joint else link, linear, half_width)
        if source.exposure is not None:
            limits *= source.exposure[scored.rows]
        result[scored.rows] = limits.T

    n_numbers = len(fit._schema.terms) if fit._schema.has_factors else len(fit.names)
    for _ in source.map(fill, n_numbers + len(source.coef) ** 2):
        pass
    return result if fit.params.ndim == 2 else result[:, 0]


def _row_covariances(
    fit: "LinearFit", covariance: Covariance, scored: Scored
) -> tuple[Floats, Floats]:
    """The covariances of each row's linear predictors, and the size of their terms."""
    (n_outputs, n_rows), width = scored.linear.shape, len(fit.names)
    rows = QuadraticRows(scored.block.design.pieces, n_rows, fit._has_intercept)
    covariances, sizes = np.empty((n_outputs, n_outputs, n_rows)), np.zeros(n_rows)
    matrix = covariance.matrix.reshape(n_outputs, width, n_outputs, width)
    for k, own in enumerate(covariance.variances.reshape(n_outputs, width)):
        for m in range(k + 1):
            covariances[k, m] = covariances[m, k] = rows.forms(matrix[k, :, m])
        sizes += rows.squares(own)
    return covariances, sizes


def _class_logits(linear: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Each class's log odds against all the others together, and its variance."""
    logits, variances = np.empty_like(linear), np.empty_like(linear)
    for k in range(len(linear)):
        others = linear.copy()
        others[k] = -np.inf
        largest = others.max(axis=0)
        shares = np.exp(others - largest)
        total = shares.sum(axis=0)
        logits[k] = linear[k] - largest - np.log(total)
        gradient = -shares / total
        gradient[k] = 1
        variances[k] = np.einsum("ki,li,kli->i", gradient, gradient, covariances)
    return logits, variances


def _limits(link: Link, linear: Floats, half_width: Floats) -> Floats:
    """The means at both ends, in order. An end stops at 0 if the link turns there."""
    ends = []
    for end in (linear - half_width, linear + half_width):
        mean = means_of(end, link.kernels)
        if link.mean_at_zero is not None:
            is_beyond = end * linear <= 0
            mean[is_beyond] = np.copysign(link.mean_at_zero, means_of(linear, link.kernels))[
                is_beyond
            ]
        ends.append(mean)
    return np.array([np.minimum(*ends), np.maximum(*ends)])

"""Wald's test that all of a term's coefficients are zero."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbcore._core.scoring.distributions import f_tail
from lbcore._data.arrays import Array, Floats
from lbcore._results.inference import chi_squared_tail

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_LEAST_EIGENVALUE = 1e-12  # of the estimates' correlations; a smaller one is rounding
_MOST_UNEXPLAINED = 1e-4  # in standard errors


class Wald(NamedTuple):
    """The statistic is F where the fit's own tests are t, and otherwise chi-squared."""

    statistic: float = math.nan
    df: int = 0
    p_value: float = math.nan
    is_complete: bool = True  # no difference lay in a direction that has no variance


def wald(differences: Floats, cov: Floats, freedom: int | None) -> Wald:
    """Test that estimates, each with some variance, are zero. `df` is the covariance's rank."""
    with np.errstate(all="ignore"):
        se = np.sqrt(cov.diagonal())
        correlations = cov / se / se[:, None]
        if not (len(se) and np.isfinite(correlations).all()):
            return Wald()
        values, vectors = np.linalg.eigh(correlations)
        is_kept, squares = values > _LEAST_EIGENVALUE, ((differences / se) @ vectors) ** 2
        statistic, df = float(np.sum(squares[is_kept] / values[is_kept])), int(is_kept.sum())
        is_complete = bool(squares[~is_kept].sum() <= _MOST_UNEXPLAINED**2 * (1 + statistic))
    if freedom is None:
        return Wald(statistic, df, chi_squared_tail(statistic, df), is_complete)
    return Wald(statistic / df, df, float(f_tail(statistic / df, df, freedom)), is_complete)


def term_positions(fit: "Fit") -> dict[str, Array]:
    """Return where each term's coefficients are in `params.ravel()`."""
    terms = fit._schema.terms
    positions = np.arange(fit.params.size).reshape(np.atleast_2d(fit.params).shape)
    stretches = pairwise(accumulate(terms.values(), initial=fit._n_intercepts))
    return {t: positions[:, a:b].ravel() for t, (a, b) in zip(terms, stretches, strict=True)}


def term_tests(fit: "Fit", least: int) -> Iterator[tuple[str, Wald]]:
    """Yield each term's test; a blank one if it has an infinite coefficient, or fewer than `least`.

    Aliased columns and a reference class do not count.
    """
    if fit.cov is None or fit.se is None:
        return
    names, infinite = fit.names, set(fit.infinite)
    for term, whole in term_positions(fit).items():
        own = whole[np.isfinite(fit.se.flat[whole]) & (fit.se.flat[whole] > 0)]
        if len(own) < least or any(names[j % len(names)] in infinite for j in whole):
            yield term, Wald()
        else:
            yield term, wald(fit.params.flat[own], fit.cov[np.ix_(own, own)], fit._t_freedom())

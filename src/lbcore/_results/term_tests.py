"""Wald's test that all of a term's coefficients are zero."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lbcore._core.scoring.distributions import f_tail
from lbcore._results.inference import chi_squared_tail

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_LEAST_EIGENVALUE = 1e-12  # of the estimates' correlations; a smaller one is rounding


class TermTest(NamedTuple):
    """The statistic is F where the fit's own tests are t, and otherwise chi-squared."""

    name: str
    statistic: float
    df: int
    p_value: float


def term_tests(fit: "Fit") -> Iterator[TermTest]:
    """Yield a test for each term that has several coefficients, none of them infinite.

    The degrees of freedom are the covariance's rank, so aliased columns and a reference class
    do not count.
    """
    if fit.cov is None or fit.se is None:
        return
    names, terms, infinite = fit.names, fit._schema.terms, set(fit.infinite)
    positions = np.arange(fit.params.size).reshape(-1, len(names) or 1)
    stretches = pairwise(accumulate(terms.values(), initial=int(fit._has_intercept)))
    for term, (first, stop) in zip(terms, stretches, strict=True):
        own = positions[:, first:stop].ravel()
        own = own[np.isfinite(fit.se.flat[own]) & (fit.se.flat[own] > 0)]
        if len(own) < 2 or infinite.intersection(names[first:stop]):
            continue
        se = fit.se.flat[own]
        with np.errstate(all="ignore"):
            correlations = fit.cov[np.ix_(own, own)] / se / se[:, None]
            if not np.isfinite(correlations).all():
                continue
            values, vectors = np.linalg.eigh(correlations)
            is_kept = values > _LEAST_EIGENVALUE
            rotated = (fit.params.flat[own] / se) @ vectors[:, is_kept]
            statistic, df = float(np.sum(rotated**2 / values[is_kept])), len(rotated)
        if (freedom := fit._t_freedom()) is None:
            yield TermTest(term, statistic, df, chi_squared_tail(statistic, df))
        else:
            yield TermTest(term, statistic / df, df, float(f_tail(statistic / df, df, freedom)))

"""Firth's objective from its definition, and its maximum by brute force."""

import numpy as np
from scipy.optimize import minimize

from support import cox


def penalised(params, X, *, l2=0.0, **response):
    ridge = np.full(X.shape[1], l2)
    if "y" in response:
        X, ridge = np.column_stack([np.ones(len(X)), X]), np.r_[0, ridge]
        eta = X @ params
        value = -np.logaddexp(0, np.where(response["y"], -eta, eta)).sum()
        information = X.T / (2 + 2 * np.cosh(eta)) @ X
    else:
        value, information, _ = cox.by_definition(params, X, **response)
    return value + (np.linalg.slogdet(information + np.diag(ridge))[1] - ridge @ params**2) / 2


def greatest(function, size, n_starts=12):
    """The highest value that SciPy reaches from random starts."""
    starts = np.random.default_rng(0).normal(0, 3, (n_starts, size))
    with np.errstate(all="ignore"):
        return np.nanmax([-minimize(lambda x: -function(x), start).fun for start in starts])

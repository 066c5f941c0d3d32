"""Logistic and probit likelihoods in plain NumPy, and Newton's method on them."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, log_ndtr

from support.synthetic import with_ones

_LOG_CDF = {"logistic": log_expit, "probit": log_ndtr}
LINKS = list(_LOG_CDF)


class Maximum(NamedTuple):
    params: np.ndarray
    se: np.ndarray
    loglik: float


def loglik(link, eta, y, weights=1.0):
    return float(np.sum(weights * _LOG_CDF[link]((2 * y - 1) * eta)))


def derivatives(link, eta, y):
    """Each row's slope and minus its curvature, in the linear predictor."""
    sign = 2 * y - 1
    margin = sign * eta
    if link == "logistic":
        return sign * expit(-margin), expit(margin) * expit(-margin)
    ratio = np.exp(-(margin**2) / 2 - log_ndtr(margin)) / np.sqrt(2 * np.pi)
    return sign * ratio, ratio * (ratio + margin)


def newton(link, X, y, *, weights=1.0, offset=0.0, l2=0.0):
    """The maximum, with an intercept, by step-halving Newton from zero."""
    ridge = np.r_[0, np.broadcast_to(l2, X.shape[1])]
    X = with_ones(X)

    def objective(params):
        return loglik(link, X @ params + offset, y, weights) - ridge @ params**2 / 2

    params = np.zeros(X.shape[1])
    value = objective(params)
    for _ in range(100):
        eta = X @ params + offset
        slope, curvature = derivatives(link, eta, y)
        gradient = X.T @ (weights * slope) - ridge * params
        covariance = np.linalg.inv((X.T * (weights * curvature)) @ X + np.diag(ridge))
        step = covariance @ gradient
        if gradient @ step < 1e-14:
            return Maximum(params, np.sqrt(np.diag(covariance)), loglik(link, eta, y, weights))
        floor = value - 1e-12 * abs(value)
        while (value := objective(params + step)) < floor:
            step /= 2
        params = params + step
    raise AssertionError("the reference fit did not converge")

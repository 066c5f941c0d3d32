"""Cumulative link models, in plain NumPy."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

CDFS = {"logit": expit, "probit": ndtr, "cloglog": lambda x: -np.expm1(-np.exp(x))}
every_link = pytest.mark.parametrize("link", CDFS)


def outcome(rng, linear, n_classes, link="logit"):
    """Classes of about equal size."""
    noise = {"logit": rng.logistic, "probit": rng.normal, "cloglog": rng.gumbel}[link]
    latent = linear - noise(size=len(linear))
    return np.digitize(latent, np.quantile(latent, np.arange(1, n_classes) / n_classes))


def shares(params, X, link="logit", offset=0):
    """Rows by classes."""
    thresholds, coef = np.split(params, [len(params) - X.shape[1]])
    below = CDFS[link](thresholds - (X @ coef + offset)[:, None])
    return np.diff(below, axis=1, prepend=0, append=1)


def row_logliks(params, X, y, link="logit", offset=0):
    return np.log(shares(params, X, link, offset)[np.arange(len(y)), y])


def jacobian(function, params, step=1e-5):
    """By central differences, with the parameters along the last axis."""
    moves = step * np.eye(len(params))
    return np.stack([function(params + m) - function(params - m) for m in moves], -1) / (2 * step)


def signed_rows(X, y):
    """For `support.separation`: a row's distances to its upper and its lower threshold."""
    ends = np.eye(y.max())
    has_upper, has_lower = y < y.max(), y > 0
    upper = np.hstack([ends[y[has_upper]], -X[has_upper]])
    return np.vstack([upper, np.hstack([-ends[y[has_lower] - 1], X[has_lower]])])

"""Penalised objectives and their optimality conditions, in plain NumPy."""

import numpy as np
from scipy.special import expit, log_ndtr, logsumexp, softmax


def _logistic(eta, data, weights):
    y = data["y"]
    return weights @ (y * eta - np.logaddexp(0, eta)), weights * (y - expit(eta))


def _probit(eta, data, weights):
    sign = 2 * data["y"] - 1
    logs = log_ndtr(sign * eta)
    return weights @ logs, weights * sign * np.exp(-(eta**2) / 2 - logs) / np.sqrt(2 * np.pi)


def _poisson(eta, data, weights):
    return weights @ (data["y"] * eta - np.exp(eta)), weights * (data["y"] - np.exp(eta))


def _multinomial(eta, data, weights):
    chosen = data["y"][:, None] == np.unique(data["y"])
    value = weights @ (eta[chosen] - logsumexp(eta, axis=1))
    return value, weights[:, None] * (chosen - softmax(eta, axis=1))


def _cox(eta, data, weights):
    """With Breslow's rule for ties."""
    _, place = np.unique(data["time"], return_inverse=True)
    events, risks = weights * data["event"], weights * np.exp(eta)
    totals = np.cumsum(np.bincount(place, risks)[::-1])[::-1]
    hazard = np.cumsum(np.bincount(place, events) / totals)
    return events @ (eta - np.log(totals[place])), events - risks * hazard[place]


_ROWS = {
    "logistic": _logistic,
    "probit": _probit,
    "poisson": _poisson,
    "multinomial": _multinomial,
    "cox": _cox,
}


def likelihood(name, data, intercept, coef):
    """The log-likelihood without constants, and its slope in each row's linear predictors."""
    eta = data["X"] @ coef.T + intercept + data.get("offset", 0)
    return _ROWS[name](eta, data, data.get("weights", np.ones(len(eta))))


def objective(name, data, intercept, coef, l1, l2=0):
    penalty = np.sum(l1 * np.abs(coef) + l2 * coef**2 / 2)
    return likelihood(name, data, intercept, coef)[0] - penalty


def assert_optimal(name, data, fit, l1, l2=0, *, tol=1e-4):
    """Every column's slope matches its penalty, to `tol` times the column's length."""
    assert fit.status == "converged"
    X, coef = data["X"], fit.coef
    slopes = likelihood(name, data, fit.intercept, coef)[1]
    gradient = (X.T @ slopes).T - l2 * coef
    excess = np.where(coef == 0, np.abs(gradient) - l1, np.abs(gradient - l1 * np.sign(coef)))
    assert np.all(excess <= tol * np.sqrt(np.ones(X.shape[0]) @ (X * X)))
    if len(fit.names) > X.shape[1]:
        assert np.all(np.abs(slopes.sum(axis=0)) <= tol * np.sqrt(X.shape[0]))

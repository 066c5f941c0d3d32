"""Seeded synthetic data. Every function draws from the generator that it is given."""

import numpy as np
from scipy.special import expit, ndtr

MEAN_FUNCTIONS = {"logistic": expit, "probit": ndtr}


def columns(rng, n_rows, n_columns, *, raw=False):
    """Gaussian columns with neighbour correlation 0.5; `raw` scales each by 10^U(-1, 2)."""
    X = rng.standard_normal((n_columns, n_rows))
    for j in range(1, n_columns):
        X[j] = 0.5 * X[j - 1] + np.sqrt(0.75) * X[j]
    X = np.ascontiguousarray(X.T)
    if raw:
        X *= 10 ** rng.uniform(-1, 2, n_columns)
    return X


def predictor(rng, X, *, signal=1.5):
    """A centred random combination of all the columns, with standard deviation `signal`."""
    eta = X @ (rng.standard_normal(X.shape[1]) / X.std(axis=0))
    return signal * (eta - eta.mean()) / eta.std()


def binary_outcome(rng, X, *, link="logistic", signal=1.5, intercept=-0.5):
    """Zeros and ones from a logistic or probit model of X."""
    chance = MEAN_FUNCTIONS[link](intercept + predictor(rng, X, signal=signal))
    return (rng.random(len(X)) < chance).astype(float)


def class_outcome(rng, X, n_classes, *, signal=1.0):
    """Codes from a multinomial model of X."""
    utilities = np.column_stack([predictor(rng, X, signal=signal) for _ in range(n_classes)])
    return np.argmax(utilities + rng.gumbel(size=utilities.shape), axis=1).astype(float)


def count_outcome(rng, X, *, signal=0.5):
    """Counts from a Poisson model of X."""
    return rng.poisson(np.exp(0.5 + predictor(rng, X, signal=signal))).astype(float)


def with_ones(X):
    """X behind a column of ones, so that it lines up with a fit's `params`."""
    return np.column_stack([np.ones(len(X)), X])


def family_outcome(rng, X, family, power=None):
    """A response of one of `fit_glm`'s families, with means that every link can nearly give."""
    linear = predictor(rng, X, signal=0.2)
    mean = 4 * np.exp(linear)
    if family in ("binomial", "quasibinomial"):
        trials = 1 if family == "binomial" else 5
        return rng.binomial(trials, 1 / (1 + np.exp(-3 * linear))) / trials
    if family == "tweedie":
        return rng.gamma(rng.poisson(mean ** (2 - power)), mean ** (power - 1))
    draws = {
        "gaussian": lambda: rng.normal(mean),
        "gamma": lambda: rng.gamma(3, mean / 3),
        "inverse_gaussian": lambda: rng.wald(mean, 12),
        "poisson": lambda: rng.poisson(mean),
    }
    return draws.get(family, lambda: rng.poisson(rng.gamma(2, mean / 2)))().astype(float)

"""Poisson and multinomial regression.

Each tolerance is the loosest power of ten at which that peer comes within 1e-3 of the maximum.
"""

from typing import NamedTuple

import numpy as np
from harness import mixed, peers
from harness.workload import Workload, default_and_bare
from scipy.special import gammaln, log_softmax
from support import synthetic

import lbcore


class Counts(NamedTuple):
    X: np.ndarray
    y: np.ndarray

    def loglik(self, intercept, coef):
        eta = intercept + self.X @ np.ravel(coef)
        return np.sum(self.y * eta - np.exp(eta) - gammaln(self.y + 1))


class Classes(NamedTuple):
    X: np.ndarray
    y: np.ndarray

    def loglik(self, intercept, coef):
        logs = log_softmax(intercept + self.X @ coef.T, axis=1)
        return logs[np.arange(len(logs)), self.y].sum()


def counts():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, 1_000_000, 50, raw=True)
    return Counts(X, synthetic.count_outcome(rng, X))


def classes():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, 200_000, 50)
    return Classes(X, synthetic.class_outcome(rng, X, 10).astype(int))


def poisson_peers(data):
    from sklearn.linear_model import PoissonRegressor

    problem = data.X, data.y, data.loglik
    newton = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-2)
    return [
        peers.glum(*problem, family="poisson", tol=1e-2),
        peers.scikit_learn(*problem, newton, order="F"),
        peers.scikit_learn_scaled(*problem, PoissonRegressor(alpha=0, tol=1e-5)),
        peers.statsmodels(*problem, "Poisson", tol=1e-2),
    ]


def multinomial_peers(data):
    from sklearn.linear_model import LogisticRegression

    problem = data.X, data.y, data.loglik
    newton = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-4)
    return [
        peers.scikit_learn(*problem, LogisticRegression(C=np.inf, tol=1e-6, max_iter=1000)),
        peers.scikit_learn(*problem, newton),
    ]


WORKLOADS = {
    "poisson_tall": Workload(
        title="Poisson, 1,000,000 x 50, raw",
        data=counts,
        ours=lambda data: default_and_bare(lbcore.fit_poisson, data),
        peers=poisson_peers,
        must_reach=10,
        matrix=lambda data: data.X,
    ),
    "multinomial": Workload(
        title="multinomial, 200,000 x 50, 10 classes",
        data=classes,
        ours=lambda data: default_and_bare(lbcore.fit_multinomial, data),
        peers=multinomial_peers,
        must_reach=12,
        matrix=lambda data: data.X,
    ),
}

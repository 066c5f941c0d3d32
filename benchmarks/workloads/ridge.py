"""Ridge fits of many dense columns. The likelihoods shown have the penalty taken off.

Each tolerance is the loosest, of 1 and 3 times the powers of ten, at which that peer comes within
1e-3 of the maximum.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from harness import peers
from harness.workload import Contender, Workload

import lbcore
from workloads.binary import Data, simulated
from workloads.counts_and_classes import Classes


class Ridge(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    l2: float

    def loglik(self, intercept, coef):
        if self.y.max() == 1:
            plain = Data("logistic", self.X, self.y)
        else:
            plain, coef = Classes(self.X, self.y), coef - coef.mean(axis=0)
        return plain.loglik(intercept, coef) - self.l2 * np.sum(coef**2) / 2


def wide_table():
    data = simulated("logistic", 20_000, 2_000, raw=False)
    return Ridge(data.X, data.y, 100)


def embeddings(n_rows=30_000, width=384, n_classes=20):
    """Like a text encoder's: a shared direction, variances that fall off as a power, and unit
    length. Classes are unequal, have several topics each, and overlap."""
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(3, n_classes + 3)
    y = rng.choice(n_classes, n_rows, p=shares / shares.sum())
    centres = rng.standard_normal((n_classes, 1, width))
    topics = 0.13 * (centres + rng.standard_normal((n_classes, 5, width)))
    X = topics[y, rng.integers(5, size=n_rows)] + rng.standard_normal((n_rows, width))
    X *= np.arange(1, width + 1) ** -0.5
    X[:, 0] += 2
    X = X @ np.linalg.qr(rng.standard_normal((width, width))).Q
    return Ridge(X / np.linalg.norm(X, axis=1, keepdims=True), y, 1)


def ours(data):
    """With so many parameters, the default call gives no errors."""
    fit = lbcore.fit_logistic if data.y.max() == 1 else lbcore.fit_multinomial
    call = partial(fit, data.X, data.y, l2=data.l2)
    return [Contender("lbcore", call, lambda got: data.loglik(got.intercept, got.coef), ours=True)]


def ridge_peers(data, *, intelex_tol, newton_tol):
    from sklearn.linear_model import LogisticRegression

    problem = data.X, data.y, data.loglik
    newton = LogisticRegression(C=1 / data.l2, solver="newton-cg", tol=newton_tol)
    return [
        *peers.intelex(*problem, tol=intelex_tol, l2=data.l2),
        peers.scikit_learn(*problem, newton),
    ]


ridge_workload = partial(Workload, ours=ours, matrix=lambda data: data.X)

WORKLOADS = {
    "ridge_logistic": ridge_workload(
        title="logistic with l2=100, 20,000 x 2,000",
        data=wide_table,
        peers=partial(ridge_peers, intelex_tol=0.1, newton_tol=3e-5),
        must_reach=3,
    ),
    "ridge_embeddings": ridge_workload(
        title="multinomial with l2=1, unit-length embeddings, 30,000 x 384, 20 classes",
        data=embeddings,
        peers=partial(ridge_peers, intelex_tol=0.03, newton_tol=3e-6),
        must_reach=8,
    ),
}

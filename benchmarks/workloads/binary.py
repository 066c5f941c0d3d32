"""Logistic and probit regression.

Each tolerance is the loosest power of ten at which that peer comes within 1e-3 of the maximum.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from harness import mixed, peers
from harness.workload import Workload, default_and_bare
from support import binary, datasets

import lbcore


class Data(NamedTuple):
    link: str
    X: np.ndarray
    y: np.ndarray

    def loglik(self, intercept, coef):
        return binary.loglik(self.link, intercept + self.X @ np.ravel(coef), self.y)


def simulated(link, n_rows, n_columns, *, raw):
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_rows, n_columns, raw=raw)
    return Data(link, X, mixed.binary_outcome(rng, X, link=link))


def flights():
    frame = datasets.load("nycflights13", "flights").dropna(subset="arr_delay")
    X = datasets.design(frame, ["distance", "hour", "minute", "month", "day", "carrier", "origin"])
    return Data("logistic", X, np.array(frame["arr_delay"] > 15, dtype=float))


def ours(data):
    return default_and_bare(getattr(lbcore, f"fit_{data.link}"), data)


def logistic_peers(
    data, *, raw, glum_tol, newton_tol, statsmodels_tol, intelex_tol, lbfgs_tol=1e-5
):
    from sklearn.linear_model import LogisticRegression

    problem = data.X, data.y, data.loglik
    lbfgs = LogisticRegression(C=np.inf, tol=lbfgs_tol, max_iter=1000)
    newton = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=newton_tol)
    return [
        peers.glum(*problem, family="binomial", tol=glum_tol, solver="irls-ls" if raw else "lbfgs"),
        (peers.scikit_learn_scaled if raw else peers.scikit_learn)(*problem, lbfgs),
        peers.scikit_learn(*problem, newton, order="F" if raw else "C"),
        peers.statsmodels(*problem, "Logit", tol=statsmodels_tol),
        *peers.intelex(*problem, tol=intelex_tol, raw=raw),
    ]


def probit_peers(data):
    return [peers.statsmodels(data.X, data.y, data.loglik, "Probit", tol=0.1)]


binary_workload = partial(Workload, ours=ours, matrix=lambda data: data.X)

WORKLOADS = {
    "logistic_tall": binary_workload(
        title="logistic, 1,000,000 x 50, raw",
        data=partial(simulated, "logistic", 1_000_000, 50, raw=True),
        peers=partial(
            logistic_peers,
            raw=True,
            glum_tol=1e-5,
            newton_tol=1e-4,
            statsmodels_tol=0.1,
            intelex_tol=10,
            lbfgs_tol=1e-6,
        ),
        must_reach=10,
    ),
    "logistic_tall_standardised": binary_workload(
        title="logistic, 1,000,000 x 50, standardised",
        data=partial(simulated, "logistic", 1_000_000, 50, raw=False),
        peers=lambda data: peers.intelex(data.X, data.y, data.loglik, tol=10),
        must_reach=10,
    ),
    "logistic_wide": binary_workload(
        title="logistic, 100,000 x 500, standardised",
        data=partial(simulated, "logistic", 100_000, 500, raw=False),
        peers=partial(
            logistic_peers,
            raw=False,
            glum_tol=1e-5,
            newton_tol=1e-5,
            statsmodels_tol=1e-2,
            intelex_tol=1,
        ),
        must_reach=5,
    ),
    "logistic_flights": binary_workload(
        title="logistic, late arrivals in nycflights13, 327,346 x 22",
        data=flights,
        peers=partial(
            logistic_peers,
            raw=True,
            glum_tol=1e-4,
            newton_tol=1e-2,
            statsmodels_tol=1e-2,
            intelex_tol=3,
        ),
        must_reach=8,
    ),
    "probit_tall": binary_workload(
        title="probit, 1,000,000 x 50, raw",
        data=partial(simulated, "probit", 1_000_000, 50, raw=True),
        peers=probit_peers,
        must_reach=20,
    ),
}

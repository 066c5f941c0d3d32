"""One row scored at a time. A timed call scores many rows, and is scaled to one."""

import numpy as np
from harness import mixed
from harness.workload import Contender, Workload

import lbcore

N_ROWS = 1000
N_PASSES = 100


def data():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, N_ROWS, 20)
    y = mixed.binary_outcome(rng, X)
    return X, y, lbcore.fit_logistic(X, y)


def ours(data):
    X, _, fit = data
    score = fit.scorer()

    def contender(name, rows):
        def call():
            for _ in range(N_PASSES):
                for row in rows:
                    score(row)

        return Contender(name, call, None, ours=True, scale=1 / (N_ROWS * N_PASSES))

    return [
        contender("lbcore", list(X)),
        contender("lbcore, list", X.tolist()),
        contender("lbcore, dict", [dict(zip(fit.names[1:], r, strict=True)) for r in X.tolist()]),
    ]


def peers(data):
    from scipy.special import expit
    from sklearn.linear_model import LogisticRegression

    X, y, fit = data
    w, b, rows = fit.coef.copy(), fit.intercept, list(X)
    estimator = LogisticRegression().fit(X, y)

    def with_numpy():
        for _ in range(N_PASSES):
            for x in rows:
                expit(x @ w + b)

    def with_scikit_learn():
        for x in rows:
            estimator.predict_proba(x[None])

    return [
        Contender("NumPy expit(x @ w + b)", with_numpy, None, scale=1 / (N_ROWS * N_PASSES)),
        Contender("scikit-learn", with_scikit_learn, None, scale=1 / N_ROWS),
    ]


WORKLOADS = {
    "score_one_row": Workload("score one row of 20 numbers", data, ours, peers, must_reach=2)
}

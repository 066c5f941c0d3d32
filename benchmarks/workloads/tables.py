"""Frames with factors, and sparse matrices.

Each tolerance is the loosest power of ten at which that peer comes within 1e-3 of the maximum.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import mixed
from harness.workload import Contender, Workload
from scipy import sparse
from scipy.special import expit, gammaln
from support import binary, designs, synthetic

import lbcore


class Data(NamedTuple):
    model: str
    X: Any
    matrix: sparse.csr_array  # X with its factors as dummies
    y: np.ndarray
    l2: float = 0

    def objective(self, intercept, coef):
        coef = np.ravel(coef)
        eta = intercept + self.matrix @ coef
        if self.model == "poisson":
            loglik = np.sum(self.y * eta - np.exp(eta) - gammaln(self.y + 1))
        else:
            loglik = binary.loglik(self.model, eta, self.y)
        return loglik - self.l2 * (coef @ coef) / 2


def counts_with_factors(n_rows, factor_sizes):
    """Ten numbers, and factors whose k-th level has a share proportional to 1 / sqrt(k)."""
    rng = np.random.default_rng(0)
    numbers = mixed.columns(rng, n_rows, 10)
    frame = pd.DataFrame(numbers).add_prefix("number ")
    eta = synthetic.predictor(rng, numbers, signal=0.4)
    for size in factor_sizes:
        shares = np.arange(1, size + 1) ** -0.5
        codes = rng.choice(size, n_rows, p=shares / shares.sum())
        frame[f"factor {size}"] = pd.Categorical.from_codes(codes, range(size))
        eta += rng.normal(0, 0.2, size)[codes]
    y = rng.poisson(np.exp(eta)).astype(float)
    return Data("poisson", frame, designs.sparse_dummies(frame), y)


def documents(n_rows, n_columns, n_words):
    """Rows of unit length, whose words are drawn by Zipf's law and weighted by their rarity."""
    rng = np.random.default_rng(0)
    shares = 1 / np.arange(10, n_columns + 10)
    words = rng.choice(n_columns, n_rows * n_words, p=shares / shares.sum()).astype(np.int32)
    rows = np.repeat(np.arange(n_rows, dtype=np.int32), n_words)
    X = sparse.csr_array((-np.log(shares[words]), (rows, words)), shape=(n_rows, n_columns))
    X.data /= np.repeat(np.sqrt(X.power(2).sum(axis=1)), np.diff(X.indptr))
    y = rng.random(n_rows) < expit(X @ rng.normal(0, 2, n_columns) - 0.5)
    return Data("logistic", X, X, y.astype(float), l2=1)


def ours(data):
    fit = partial(getattr(lbcore, f"fit_{data.model}"), data.X, data.y, l2=data.l2)

    def objective(result):
        return data.objective(result.intercept, result.coef)

    if data.matrix.shape[1] >= 1000:  # the default call then gives no errors
        return [Contender("lbcore", fit, objective, ours=True)]
    return [
        Contender("lbcore", fit, objective, errors=True, ours=True),
        Contender("lbcore, cov=None", partial(fit, cov=None), objective, ours=True),
    ]


def _peer(name, model, X, data):
    return Contender(
        name, lambda: model.fit(X, data.y), lambda fit: data.objective(fit.intercept_, fit.coef_)
    )


def glum_on_categoricals(data, *, tolerances):
    from glum import GeneralizedLinearRegressor

    family = "binomial" if data.model == "logistic" else data.model
    model = partial(GeneralizedLinearRegressor, family=family, alpha=0, drop_first=True)
    return [
        _peer(f"glum {solver}", model(solver=solver, gradient_tol=tol), data.X, data)
        for solver, tol in tolerances.items()
    ]


def scikit_learn_on_sparse(data, *, tolerances):
    from sklearn.linear_model import LogisticRegression

    model = partial(LogisticRegression, C=1 / data.l2, max_iter=1000)
    return [
        _peer(f"scikit-learn {solver}", model(solver=solver, tol=tol), data.X, data)
        for solver, tol in tolerances.items()
    ]


# Reads of X and memory are counted against the non-zero entries.
table_workload = partial(Workload, ours=ours, matrix=lambda data: data.matrix.data, must_reach=3)

WORKLOADS = {
    "poisson_factors": table_workload(
        title="Poisson, 600,000 rows, 10 numbers and factors of 10, 30, 60, 150 and 300 levels",
        data=partial(counts_with_factors, 600_000, [10, 30, 60, 150, 300]),
        peers=partial(glum_on_categoricals, tolerances={"irls-ls": 1e-4}),
    ),
    "poisson_many_levels": table_workload(
        title="Poisson, 200,000 rows, 10 numbers and a factor of 2,000 levels",
        data=partial(counts_with_factors, 200_000, [2000]),
        peers=partial(glum_on_categoricals, tolerances={"irls-ls": 1e-4}),
    ),
    "logistic_sparse": table_workload(
        title="logistic with l2=1, 200,000 x 100,000 sparse, 50 words a row",
        data=partial(documents, 200_000, 100_000, 50),
        peers=partial(scikit_learn_on_sparse, tolerances={"newton-cg": 1e-6}),
    ),
}

"""Gamma, Tweedie and negative binomial regression, with the log link.

Each tolerance stops its peer at the first step that is within 1e-3 of the maximum.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import mixed, peers
from harness.workload import Contender, Workload, default_and_bare, r_contender
from scipy.stats import nbinom
from support import synthetic

import lbcore

FOLDER = Path(__file__).parent
N_ROWS, N_RESPONSES = 1_000_000, 20_000


class Amounts(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    power: float
    dispersion: float

    def loglik(self, intercept, coef):
        """At the true dispersion, less the terms that the coefficients do not change."""
        eta, p = intercept + self.X @ coef, self.power
        cumulant = eta if p == 2 else np.exp((2 - p) * eta) / (2 - p)
        return np.sum(self.y * np.exp((1 - p) * eta) / (1 - p) - cumulant) / self.dispersion


class Counts(NamedTuple):
    X: np.ndarray
    y: np.ndarray

    def loglik(self, params, theta):
        return count_logs(self.y, params[0] + self.X @ params[1:], theta).sum()


class Genes(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    offset: np.ndarray


def count_logs(y, eta, theta):
    return nbinom.logpmf(y, theta, theta / (theta + np.exp(eta)))


def columns_and_means(rng):
    X = mixed.columns(rng, N_ROWS, 50, raw=True)
    return X, np.exp(0.5 + synthetic.predictor(rng, X, signal=0.5))


def severities(dispersion=0.5):
    rng = np.random.default_rng(0)
    X, mean = columns_and_means(rng)
    return Amounts(X, rng.gamma(1 / dispersion, mean * dispersion), 2, dispersion)


def losses(dispersion=8):
    """Sums of a Poisson number of exponential claims, which has power 1.5. Most are 0."""
    rng = np.random.default_rng(0)
    X, mean = columns_and_means(rng)
    claims = rng.poisson(2 * np.sqrt(mean) / dispersion)
    return Amounts(X, rng.gamma(claims, dispersion * np.sqrt(mean) / 2), 1.5, dispersion)


def counts(theta=2):
    rng = np.random.default_rng(0)
    X, mean = columns_and_means(rng)
    return Counts(X, rng.negative_binomial(theta, theta / (theta + mean)).astype(float))


def genes():
    """Mean counts from 1 to 1,000 and theta from 1 to 10, in libraries of unequal size."""
    rng = np.random.default_rng(0)
    X, offset = mixed.columns(rng, 200, 5), rng.normal(0, 0.3, 200)
    levels = rng.uniform(0, np.log(1000), (N_RESPONSES, 1))
    mean = np.exp(levels + rng.normal(0, 0.2, (N_RESPONSES, 5)) @ X.T + offset)
    theta = 10 ** rng.random((N_RESPONSES, 1))
    return Genes(X, rng.negative_binomial(theta, theta / (theta + mean)).astype(float), offset)


def our_counts(data):
    def loglik(fit):
        return data.loglik(fit.params, fit.theta)

    call = partial(lbcore.fit_glm, *data, family="negative_binomial")
    return [
        Contender("lbcore", call, loglik, errors=True, ours=True),
        Contender("lbcore, cov=None", partial(call, cov=None), loglik, ours=True),
    ]


def our_genes(data):
    """The log-likelihood shown is the mean over the responses."""

    def call(**options):
        fits = lbcore.fit_many("negative_binomial", data.X, data.y, offset=data.offset, **options)
        return fits.loglik.mean(), fits.se

    return [
        Contender(name, partial(call, **options), lambda got: got[0], errors, ours=True)
        for name, options, errors in (
            ("lbcore", {}, True),
            ("lbcore, cov=None", {"cov": None}, False),
            ("lbcore, one thread", {"threads": 1}, True),
        )
    ]


def glum_peers(data, *, tolerances):
    from glum import TweedieDistribution

    family = "gamma" if data.power == 2 else TweedieDistribution(data.power)
    return [
        peers.glum(data.X, data.y, data.loglik, family=family, tol=tol, solver=solver)
        for solver, tol in tolerances.items()
    ]


def count_peers(data):
    """statsmodels diverges from its own start on the raw columns, so it is given better."""
    from statsmodels.discrete.discrete_model import NegativeBinomial

    def call(has_errors):
        centre, spread = data.X.mean(axis=0), data.X.std(axis=0)
        X = synthetic.with_ones((data.X - centre) / spread)
        start = np.r_[np.log(data.y.mean()), np.zeros(len(centre)), 1]
        model = NegativeBinomial(data.y, X, check_rank=False, hasconst=True)
        options = {"pgtol": 1e-5, "factr": 1, "maxiter": 200, "disp": False}
        fit = model.fit(start, "lbfgs", skip_hessian=not has_errors, **options)
        coef = fit.params[1:-1] / spread
        return np.r_[fit.params[0] - centre @ coef, coef], 1 / fit.params[-1]

    def loglik(fit):
        return data.loglik(*fit)

    script, case = FOLDER / "glm_negative_binomial.R", data._asdict() | {"tol": 1e-3}
    return [
        Contender("statsmodels lbfgs", partial(call, False), loglik, once=True),
        Contender("statsmodels", partial(call, True), loglik, errors=True, once=True),
        r_contender("R glm.nb", script, case, errors=True, once=True),
    ]


def gene_peers(data):
    """With this grid of log dispersions, edgeR ends about 1e-3 short of each maximum."""
    script, case = FOLDER / "glm_responses.R", data._asdict() | {"grid": np.linspace(-3.5, 0.7, 9)}
    return [
        r_contender(f"R {package}", script, case | {"package": package}, once=True)
        for package in ("edgeR", "glmGamPoi")
    ]


tall_workload = partial(Workload, matrix=lambda data: data.X)

WORKLOADS = {
    "glm_gamma": tall_workload(
        title="gamma, 1,000,000 x 50, raw",
        data=severities,
        ours=partial(default_and_bare, partial(lbcore.fit_glm, family="gamma")),
        peers=partial(glum_peers, tolerances={"irls-ls": 1e-3, "lbfgs": 1e-5}),
        must_reach=10,
    ),
    "glm_tweedie": tall_workload(
        title="Tweedie with power 1.5, 1,000,000 x 50, raw",
        data=losses,
        ours=partial(default_and_bare, partial(lbcore.fit_glm, family="tweedie", power=1.5)),
        peers=partial(glum_peers, tolerances={"irls-ls": 1e-4, "lbfgs": 1e-4}),
        must_reach=10,
    ),
    "glm_negative_binomial": tall_workload(
        title="negative binomial with theta estimated, 1,000,000 x 50, raw",
        data=counts,
        ours=our_counts,
        peers=count_peers,
        must_reach=15,
    ),
    "glm_responses": Workload(
        title="20,000 negative binomial responses on one 200 x 6 design",
        data=genes,
        ours=our_genes,
        peers=gene_peers,
        must_reach=10,
    ),
}

"""Mixture weights on a grid of normal scales, as in empirical Bayes shrinkage."""

from functools import partial
from pathlib import Path

import numpy as np
from harness.workload import Contender, Workload, r_contender
from support import mixtures

import lbcore


def densities(n_rows, n_components):
    z = mixtures.noisy_effects(np.random.default_rng(0), n_rows)
    return np.exp(mixtures.scale_grid(z, n_components))


def ours(likelihoods):
    def loglik(fit):
        return np.log(likelihoods @ fit.params).sum()

    fit = partial(lbcore.fit_mixture, likelihoods)
    return [
        Contender("lbcore", fit, loglik, errors=True, ours=True),
        Contender("lbcore, cov=None", partial(fit, cov=None), loglik, ours=True),
    ]


def peers(likelihoods):
    script = Path(__file__).with_suffix(".R")
    # It stops short of the maximum; without its SVD or its eps it is slower and no nearer.
    return [r_contender("mixsqp", script, {"likelihoods": likelihoods, "control": {}})]


WORKLOADS = {
    "mixture": Workload(
        title="mixture, 100,000 x 100, normal scale grid",
        data=partial(densities, 100_000, 100),
        ours=ours,
        peers=peers,
        must_reach=15,
        matrix=lambda likelihoods: likelihoods,
    ),
}

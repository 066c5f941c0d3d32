"""Conditional logits. The peers stop as soon as they are within 1e-3 of the maximum."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import mixed
from harness.workload import Contender, Workload, r_contender
from support import synthetic

import lbcore


def simulated(n_sets, size, n_cases):
    """The arguments of a fit, set by set. The cases are the rows of greatest utility."""
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_sets * size, 15)
    utility = synthetic.predictor(rng, X, signal=1) + rng.gumbel(size=len(X))
    ranks = (-utility).reshape(n_sets, size).argsort().argsort()
    return {"X": X, "y": 1.0 * (ranks < n_cases).ravel(), "strata": np.arange(len(X)) // size}


def loglik(data, coef):
    """The likelihood that a peer's coefficients reach."""
    with warnings.catch_warnings(action="ignore", category=lbcore.ConvergenceWarning):
        return lbcore.fit_conditional_logit(**data, start=coef, max_iter=0, cov=None).loglik


def ours(data):
    call = partial(lbcore.fit_conditional_logit, **data)
    return [
        Contender("lbcore", call, lambda fit: fit.loglik, errors=True, ours=True),
        Contender("lbcore, cov=None", partial(call, cov=None), lambda fit: fit.loglik, ours=True),
    ]


def xlogit(data):
    """Without errors, since it takes them from a numerical Hessian."""
    from xlogit import MultinomialLogit

    X, ids = data["X"], data["strata"]
    names, alternatives = (
        [f"x{j}" for j in range(X.shape[1])],
        np.arange(len(X)) - ids.searchsorted(ids),
    )

    def call():
        model = MultinomialLogit()
        options = {"verbose": 0, "skip_std_errs": True, "tol_opts": {"ftol": 1e-3}}
        model.fit(X, data["y"], names, alternatives, ids, **options)
        return model

    return Contender("xlogit", call, lambda model: loglik(data, model.coeff_))


def clogit(data):
    script = Path(__file__).with_suffix(".R")
    return r_contender("R clogit's fitter", script, data | {"tol": 1e-5}, errors=True)


conditional_workload = partial(Workload, ours=ours, must_reach=10, matrix=lambda data: data["X"])

WORKLOADS = {
    "conditional_logit": conditional_workload(
        title="conditional logit, 200,000 sets of 5, 15 columns",
        data=partial(simulated, 200_000, 5, 1),
        peers=lambda data: [xlogit(data), clogit(data)],
    ),
    "conditional_logit_several": conditional_workload(
        title="conditional logit, 500 sets of 40 with 10 cases, 15 columns",
        data=partial(simulated, 500, 40, 10),
        peers=lambda data: [clogit(data)],
    ),
}

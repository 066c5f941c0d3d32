"""Many small fits, and screening. The loop of a peer is timed on a part and scaled up.

The log-likelihood shown is the total over that part.
"""

from typing import NamedTuple

import numpy as np
from harness import mixed
from harness.workload import Contender, Workload
from support import synthetic

import lbcore

PART = 200
STATSMODELS_TOL = 1e-2


class Stack(NamedTuple):
    X: np.ndarray
    y: np.ndarray


class Candidates(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    doses: np.ndarray


def stack():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, 10_000 * 300, 15).reshape(10_000, 300, 15)
    return Stack(X, np.array([mixed.binary_outcome(rng, one) for one in X]))


def candidates():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, 5_000, 10)
    doses = rng.integers(0, 3, (5_000, 20_000), dtype=np.int8)
    return Candidates(X, mixed.binary_outcome(rng, X), doses)


def by_threads(function, data):
    def call(threads):
        fits = function("logistic", *data, threads=threads)
        return fits.loglik[:PART].sum(), fits.se

    return [
        Contender(name, lambda n=threads: call(n), lambda got: got[0], errors=True, ours=True)
        for name, threads in (("lbcore", None), ("lbcore, one thread", 1))
    ]


def statsmodels_fitter():
    from statsmodels.discrete.discrete_model import Logit

    def fit(X, y, start=None):
        model = Logit(y, X, check_rank=False, hasconst=True)
        result = model.fit(start, tol=STATSMODELS_TOL, disp=False)
        return result, result.bse

    return fit


def statsmodels_loop(loop, total):
    def loglik(results):
        return sum(fit.llf for fit, _ in results)

    return [Contender("statsmodels loop", loop, loglik, errors=True, scale=total / PART)]


def stack_peers(data):
    fit = statsmodels_fitter()
    tables = [np.asfortranarray(synthetic.with_ones(X)) for X in data.X[:PART]]
    return statsmodels_loop(lambda: list(map(fit, tables, data.y)), len(data.X))


def screen_peers(data):
    """Each fit starts from the base fit, and none of them pays for its likelihood-ratio test."""
    fit, base = statsmodels_fitter(), synthetic.with_ones(data.X)
    start = np.append(fit(base, data.y)[0].params, 0)
    tables = [np.asfortranarray(np.column_stack([base, dose])) for dose in data.doses.T[:PART]]
    return statsmodels_loop(lambda: [fit(X, data.y, start) for X in tables], data.doses.shape[1])


WORKLOADS = {
    "batch_many": Workload(
        title="10,000 logistic fits of 300 x 15, with errors",
        data=stack,
        ours=lambda data: by_threads(lbcore.fit_many, data),
        peers=stack_peers,
        must_reach=70,
    ),
    "batch_screen": Workload(
        title="screen of 20,000 candidates, 5,000 rows, 10 base columns",
        data=candidates,
        ours=lambda data: by_threads(lbcore.fit_screen, data),
        peers=screen_peers,
        must_reach=50,
    ),
}

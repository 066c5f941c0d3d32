"""Poisson regressions that absorb two large factors, with errors clustered by the larger."""

from functools import partial

import numpy as np
import pandas as pd
from harness import mixed
from harness.workload import Contender, Workload
from scipy.special import gammaln, xlogy

import lbcore

FORMULA = "y ~ x0 + x1 + x2 + x3 + x4 | worker + firm"
SLOPES = np.array([0.3, -0.1, 0.2, -0.2, 0.1])


def _frame(rng, worker, firm):
    """The columns depend on the effects, and the rows come in no order."""
    order = rng.permutation(len(worker))
    worker, firm = worker[order], firm[order]
    effects = sum(0.5 * rng.standard_normal(codes.max() + 1)[codes] for codes in (worker, firm))
    X = mixed.columns(rng, len(worker), len(SLOPES)) + 0.5 * effects[:, None]
    columns = {f"x{j}": column for j, column in enumerate(X.T)}
    y = rng.poisson(np.exp(X @ SLOPES + effects)).astype(float)
    return pd.DataFrame({"y": y, **columns, "worker": worker, "firm": firm})


def well_connected(n_rows=1_000_000, n_workers=100_000, n_firms=1000):
    rng = np.random.default_rng(0)
    return _frame(rng, rng.integers(0, n_workers, n_rows), rng.integers(0, n_firms, n_rows))


def poorly_connected(n_workers=100_000, n_firms=10_000, n_years=10):
    """Each year one worker in twenty moves, to one of the ten nearest firms along a line."""
    rng = np.random.default_rng(0)
    shape = n_workers, n_years
    moves = (rng.random(shape) < 0.05) * rng.integers(1, 6, shape) * rng.choice([-1, 1], shape)
    firm = (rng.integers(0, n_firms, (n_workers, 1)) + moves.cumsum(axis=1)).clip(0, n_firms - 1)
    return _frame(rng, np.repeat(np.arange(n_workers), n_years), firm.ravel())


def ours(frame):
    def call():
        return lbcore.fit_poisson(FORMULA, frame, cluster="worker")

    return [Contender("lbcore", call, lambda fit: fit.loglik, errors=True, ours=True)]


def peers(frame, tol=1e-5, with_pyfixest=True):
    """Rows that a library leaves out are fitted perfectly, and add nothing to the likelihood."""
    import fereg
    import pyfixest

    y = frame["y"].to_numpy()
    saturated = (xlogy(y, y) - y - gammaln(y + 1)).sum()
    options = {"vcov": {"CRV1": "worker"}, "fixef_rm": "none", "iwls_tol": tol}

    def contender(name, library, once=False, **more):
        def call():
            return library.fepois(FORMULA, frame, **options, **more)

        return Contender(name, call, lambda fit: saturated - fit.deviance / 2, True, once=once)

    slow = [contender("pyfixest", pyfixest, once=True)] if with_pyfixest else []
    return [contender("fereg", fereg), *slow]


WORKLOADS = {
    "absorbed": Workload(
        "Poisson, 1,000,000×5, absorbing 100,000 and 1,000 levels, clustered",
        well_connected,
        ours,
        peers,
        must_reach=2,
    ),
    "absorbed_poorly_connected": Workload(
        "Poisson, 1,000,000×5, absorbing 100,000 workers who seldom change among 10,000 firms",
        poorly_connected,
        ours,
        # At 1e-8 fereg stops 1.1e-3 short. pyfixest had not finished when it was stopped.
        partial(peers, tol=1e-9, with_pyfixest=False),
        must_reach=2,
    ),
}

"""Ordinal regression. R's `clm.fit` stops as soon as it is within 1e-3 of the maximum."""

from functools import partial
from pathlib import Path

import numpy as np
from harness import mixed
from harness.workload import Contender, Workload, r_contender
from support import ordinal, synthetic

import lbcore


def simulated(n_rows, n_classes, link="logit"):
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_rows, 20)
    y = ordinal.outcome(rng, synthetic.predictor(rng, X, signal=1.5), n_classes, link)
    return {"X": X, "y": y, "link": link}


def ours(data):
    call = partial(lbcore.fit_ordinal, **data)
    return [Contender("lbcore", call, lambda fit: fit.loglik, errors=True, ours=True)]


def peers(data, tol=10):
    script = Path(__file__).with_suffix(".R")
    return [r_contender("R clm.fit", script, data | {"tol": tol}, errors=True, once=True)]


ordinal_workload = partial(
    Workload, ours=ours, peers=peers, must_reach=20, matrix=lambda data: data["X"]
)

WORKLOADS = {
    "ordinal": ordinal_workload(
        title="ordinal, 500,000 x 20, 5 classes", data=partial(simulated, 500_000, 5)
    ),
    "ordinal_many_classes": ordinal_workload(
        title="ordinal, 5,000 x 20, 200 classes",
        data=partial(simulated, 5000, 200),
        peers=partial(peers, tol=0.1),
    ),
}

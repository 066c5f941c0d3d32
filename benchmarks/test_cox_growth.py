"""Cox's work on 100,000 rows and on ten times as many; each group shows the ratio."""

import functools

import numpy as np
import pytest
from workloads.cox import simulated

import lbcore

JOBS = {
    "fit": lambda _, data: lbcore.fit_cox(**data),
    "clustered": lambda _, data: lbcore.fit_cox(**data, cluster=np.arange(len(data["X"])) // 5),
    "martingale": lambda fit, data: fit.residuals(**data),
    "score": lambda fit, data: fit.residuals(**data, kind="score"),
    "concordance": lambda fit, data: fit.concordance(**data),
}


@functools.cache
def fitted(n_rows):
    data = simulated(n_rows, daily=True)
    return lbcore.fit_cox(**data), data


@pytest.mark.parametrize("n_rows", [100_000, 1_000_000])
@pytest.mark.parametrize("job", JOBS)
def test_cox_growth(job, n_rows, benchmark):
    fit, data = fitted(n_rows)
    assert fit.converged
    benchmark.group = f"Cox growth: {job}"
    benchmark.pedantic(JOBS[job], args=(fit, data), rounds=3)

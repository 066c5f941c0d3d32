"""Fits on a real cluster of two worker processes, on loopback."""

import psutil
import pytest
from distributed import wait
from support.models import MODELS
from support.partitions import assert_same_batch, assert_same_fit, check, cluster, cut, cut_all

import lbcore


@pytest.fixture(scope="module")
def client():
    with cluster() as client:
        yield client


def test_workers_give_the_fit_in_memory(client, rng):
    model = MODELS["cox"]
    check(model, model.data(rng) | {"cluster": rng.integers(0, 30, 200)}, (80, 0, 120))


def test_fit_outlives_a_killed_worker(client, rng):
    model = MODELS["logistic"]
    data = model.data(rng)
    held = dict(zip(data, client.persist(list(cut_all(data, [25] * 8).values())), strict=True))
    wait(list(held.values()), timeout=60)
    holdings = client.has_what()
    nanny = max(client.cluster.workers.values(), key=lambda n: len(holdings[n.worker_address]))
    victim = psutil.Process(nanny.pid)
    steps = []

    def kill_after_the_first_step(*_):
        steps.append(victim.is_running())
        if len(steps) == 2:
            victim.kill()

    fit = model.fit(held, tol=1e-16, progress=kill_after_the_first_step)
    assert steps[:2] == [True, True]
    assert not steps[-1]
    assert_same_fit(fit, model.fit(data, tol=1e-16))


def test_batches_spread_over_the_workers(client, rng):
    X, y = MODELS["poisson"].data(rng).values()
    groups, sizes = rng.integers(0, 4, 200), (90, 110)
    spread = lbcore.fit_many("poisson", cut(X, sizes), y, groups=groups)
    assert_same_batch(spread, lbcore.fit_many("poisson", X, y, groups=groups))
    spread = lbcore.fit_screen("poisson", None, y, cut(X, sizes))
    assert_same_batch(spread, lbcore.fit_screen("poisson", None, y, X))

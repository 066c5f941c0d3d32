"""Threads, forks and Ctrl-C. Whatever could hang runs in a process of its own."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.models import MODELS, every_model
from support.process import ctrl_c_after, run_python


def bits(fit):
    errors = b"" if fit.cov is None else fit.cov.tobytes()
    return fit.params.tobytes(), errors, fit.loglik, fit.n_iter


def in_own_process(scenario):
    return run_python("-c", f"import {__name__} as tests; tests.{scenario.__name__}()")


@every_model
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((100_003, 7), {}),
        ((100_003, 7), {"cluster": np.arange(100_003) % 501}),
        ((60_001, 40), {"cov": None}),
        ((8_001, 130), {"method": "newton", "cov": "robust"}),
    ],
    ids=["thin", "clustered", "no cov", "wide"],
)
def test_any_thread_count_gives_the_same_bits(model, shape, options, rng):
    data = model.data(rng, *shape) | options
    alone = bits(model.fit(data, threads=1))
    for threads in (2, 3, 16):
        assert bits(model.fit(data, threads=threads)) == alone


def test_many_python_threads_at_once(rng):
    shapes = [(300, 5), (2_000, 30), (30_000, 8)]
    jobs = [(model, model.data(rng, *shape)) for model in MODELS.values() for shape in shapes]
    expected = [bits(model.fit(data)) for model, data in jobs]
    all_ready = threading.Barrier(64)

    def agrees(number):
        model, data = jobs[number % len(jobs)]
        all_ready.wait(timeout=60)
        return bits(model.fit(data)) == expected[number % len(jobs)]

    with ThreadPoolExecutor(64) as pool:
        assert all(pool.map(agrees, range(64)))


def fit_in_forked_children():
    """Prints the children's exit codes: two forked while idle, the rest while threads fit."""
    model = MODELS["logistic"]
    data = model.data(np.random.default_rng(0), 20_000, 40)

    def refit():
        return bits(model.fit(data, method="newton", threads=2))

    def fork_and_fit():
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(10)  # a hung child ends itself
        os._exit(int(refit() != expected))

    def keep_fitting():
        while not done.is_set():
            assert refit() == expected

    expected, done = refit(), threading.Event()
    codes = [fork_and_fit() for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        background = [pool.submit(keep_fitting) for _ in range(2)]
        try:
            while len(codes) < 20 and not any(codes):
                codes.append(fork_and_fit())
        finally:
            done.set()
    for work in background:
        work.result()
    print(*codes)


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_forked_children_can_fit():
    assert in_own_process(fit_in_forked_children).split() == ["0"] * 20


def interrupt_endless_fits():
    """Prints the seconds from Ctrl-C to KeyboardInterrupt, for a small fit and a threaded one."""
    model = MODELS["logistic"]
    for n_rows in (200, 200_000):
        data = model.data(np.random.default_rng(0), n_rows)
        before = bits(model.fit(data))
        with pytest.raises(KeyboardInterrupt), ctrl_c_after(0.2) as pressed:
            # One scalar bound for columns of such different units takes for ever.
            model.fit(data, X=data["X"] * [1e-3, 1, 1e3], method="lb-scalar", max_iter=10**9)
        print(time.monotonic() - pressed[0])
        assert bits(model.fit(data)) == before


def test_ctrl_c_is_answered_within_a_second():
    small, threaded = map(float, in_own_process(interrupt_endless_fits).split())
    assert max(small, threaded) < 1

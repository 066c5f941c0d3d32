"""Checks too long or too large for the test suite. Linux only; needs about 10 GB of memory.

python tools/stress.py [leaks] [threads] [huge]
"""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import lbcore

rng = np.random.default_rng(0)


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


def check_growth(label, call, count):
    for i in range(count // 20):
        call(i)
    before = resident_megabytes()
    for i in range(count):
        call(i)
    growth = resident_megabytes() - before
    print(f"{count:,} {label}: memory grew by {growth:.2f} MB")
    assert growth < 1


def fits_of_every_model(n_rows):
    X = rng.standard_normal((n_rows, 3))
    y, time = rng.integers(0, 3, n_rows), rng.exponential(size=n_rows)
    return [
        lambda: lbcore.fit_logistic(X, y > 0),
        lambda: lbcore.fit_probit(X, y > 0, cluster=np.arange(n_rows) // 2),
        lambda: lbcore.fit_multinomial(X, y, l2=1),
        lambda: lbcore.fit_poisson(X, y, exposure=time + 1, l1=1),
        lambda: lbcore.fit_cox(X, time, y > 0),
        lambda: lbcore.fit_ordinal(X, y),
        lambda: lbcore.fit_conditional_logit(X, y > 0, strata=np.arange(n_rows) // 6),
        lambda: lbcore.fit_poisson(X, y, absorb=np.arange(n_rows) // 10),
        lambda: lbcore.fit_mixture(np.exp(X)),
    ]


def leaks():
    fits = fits_of_every_model(60)
    check_growth("fits", lambda i: fits[i % len(fits)](), 100_000)
    score = fits[0]().scorer()
    rows = [np.ones(3), [1.0, 2.0, 3.0], {"x0": 1.0, "x1": 2, "x2": 3.0}]
    check_growth("scorer calls", lambda i: score(rows[i % 3]), 10_000_000)


def threads():
    fits = fits_of_every_model(50_000)
    expected = [fit().params for fit in fits]
    with ThreadPoolExecutor(200) as pool:
        results = list(pool.map(lambda i: fits[i % len(fits)]().params, range(600)))
    assert all(np.array_equal(got, expected[i % len(fits)]) for i, got in enumerate(results))
    print("600 fits on 200 threads: the same bits as one at a time")


def huge():
    """Copies of a block fit as the block does with weights. The last copy is different."""
    block = rng.standard_normal((100_000, 50), dtype=np.float32)
    labels = block[:, 0] + rng.logistic(size=len(block)) > 0.5
    copies = 2**31 // block.size + 3
    X, y = np.tile(block, (copies, 1)), np.tile(labels, copies)
    X[-len(block) :] *= -1
    weights = np.repeat([copies - 1, 1], len(block))
    small = lbcore.fit_logistic(np.vstack([block, -block]), np.tile(labels, 2), weights=weights)
    fit = lbcore.fit_logistic(X, y)
    shift = np.max(np.abs(fit.params - small.params) / small.se)
    print(f"{X.size:,} elements: {fit.status}, {shift:.1e} errors from the weighted fit")
    assert fit.converged
    assert shift < 1e-3
    np.testing.assert_allclose(fit.se, small.se, rtol=1e-6)


if __name__ == "__main__":
    checks = {"leaks": leaks, "threads": threads, "huge": huge}
    for name in sys.argv[1:] or checks:
        checks[name]()

"""Böhning and Lindsay's (1988) race of the lower-bound method against Newton's.

    python benchmarks/simulation_1988.py [trials]

As in their section 5.1: 300 rows of independent uniform columns, no intercept, a fair coin for y,
and a start at zero. They ran 10 trials for each number of columns, to four digits, and found the
lower bound faster in every case. A gain of 1e-8 leaves about four digits here.

Times are for whole fits on one thread, so they include reading the rows and the check, with one
Hessian, that a maximum has been reached.
"""

import statistics
import sys
import time

import numpy as np

import lbcore

METHODS = ("lb", "newton", "auto")
N_ROWS, ROUNDS, TOL = 300, 7, 1e-8


def race(X, y):
    """Each method's median microseconds and mean steps for a fit, and their greatest difference."""
    seconds, fits = {method: [] for method in METHODS}, {}
    for _ in range(ROUNDS):
        for method in METHODS:
            started = time.perf_counter()
            fits[method] = lbcore.fit_many(
                "logistic", X, y, method=method, intercept=False, cov=None, tol=TOL, threads=1
            )
            seconds[method].append(time.perf_counter() - started)
    assert all(batch.converged.all() for batch in fits.values())
    times = [1e6 * statistics.median(seconds[method]) / len(X) for method in METHODS]
    steps = [fits[method].n_iter.mean() for method in METHODS]
    return times, steps, np.abs(fits["lb"].params - fits["newton"].params).max()


def main(trials):
    rng = np.random.default_rng(1988)
    headings = [f"{method} {unit}" for unit in ("µs", "steps") for method in METHODS]
    print(*(f"{text:>12}" for text in ("columns", *headings, "newton / lb", "difference")))
    for n_columns in range(2, 16):
        X, y = rng.random((trials, N_ROWS, n_columns)), rng.random((trials, N_ROWS)) < 0.5
        times, steps, difference = race(X, y)
        figures = (f"{value:12.2f}" for value in (*times, *steps, times[1] / times[0]))
        print(f"{n_columns:12}", *figures, f"{difference:12.1e}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)

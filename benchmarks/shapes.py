"""Time logistic fits over shapes, layouts and kinds of data, to show any cliff.

python benchmarks/shapes.py [part of a name]
LBCORE_ISA=avx2 python benchmarks/shapes.py
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lbcore

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import mixed
from harness.limits import read_seconds


def problem(n_rows, n_columns, *, tails=False, **outcome):
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_rows, n_columns, raw=True)
    if tails:
        X /= np.sqrt(rng.chisquare(3, (n_rows, 1)) / 3)
    return X, mixed.binary_outcome(rng, X, **outcome)


def variants():
    X, y = problem(1_000_000, 50)
    yield "1,000,000 x 50", X, y
    yield "Fortran order", np.asfortranarray(X), y
    yield "float32", X.astype(np.float32), y
    yield "pandas frame", pd.DataFrame(X), y
    order = np.argsort(y, kind="stable")
    yield "sorted by outcome", X[order], y[order]
    yield "0.1% events", X, mixed.binary_outcome(np.random.default_rng(1), X, intercept=-8)
    yield "100,000 x 50", X[:100_000], y[:100_000]
    yield "2,000 x 50", X[:2000], y[:2000]
    yield "heavy tails (t, 3 d.f.)", *problem(1_000_000, 50, tails=True)
    yield "1,000,000 x 5", *problem(1_000_000, 5)
    yield "1,000,000 x 61", *problem(1_000_000, 61)
    wide, outcome = problem(100_000, 500)
    yield "100,000 x 500", wide, outcome
    yield "100,000 x 500, Fortran order", np.asfortranarray(wide), outcome
    yield "10,000,000 x 50", np.tile(X, (10, 1)), np.tile(y, 10)


def median_seconds(X, y, cov):
    times = []
    for _ in range(3):
        started = time.perf_counter()
        lbcore.fit_logistic(X, y, cov=cov)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main():
    print(
        "| data | `cov=None`, ms | reads of X | default, ms | reads of X |\n|---|---|---|---|---|"
    )
    for name, X, y in variants():
        if "".join(sys.argv[1:]) in name:
            read = read_seconds(np.asarray(X))
            times = [median_seconds(X, y, cov) for cov in (None, "auto")]
            print(f"| {name} |", *(f"{1e3 * t:,.1f} | {t / read:.1f} |" for t in times), flush=True)


if __name__ == "__main__":
    main()

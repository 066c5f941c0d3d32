"""Time and peak memory of a Poisson fit that absorbs a million levels.

python benchmarks/absorbed_memory.py [rows]
"""

import resource
import sys
import time

import numpy as np

import lbcore

STRETCH = 100_000  # rows that are made at a time, so that making them sets no peak


def table(n_rows):
    """Five columns, and a factor with a level for every ten rows beside one of 1,000."""
    rng = np.random.default_rng(0)
    sizes = {"worker": n_rows // 10, "firm": 1000}
    data = {name: rng.integers(0, size, n_rows) for name, size in sizes.items()}
    data |= {f"x{j}": rng.standard_normal(n_rows) for j in range(5)}
    effects = {name: 0.5 * rng.standard_normal(size) for name, size in sizes.items()}
    data["y"] = np.empty(n_rows)
    for start in range(0, n_rows, STRETCH):
        rows = slice(start, start + STRETCH)
        eta = 0.3 * data["x0"][rows] + sum(effects[name][data[name][rows]] for name in sizes)
        data["y"][rows] = rng.poisson(np.exp(eta))
    return data


def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def main(n_rows=10_000_000):
    formula = "y ~ . | worker + firm"
    lbcore.fit_poisson(formula, table(10_000))  # loads the code
    empty = peak()
    data = table(n_rows)
    size = sum(column.nbytes for column in data.values())
    started = time.perf_counter()
    fit = lbcore.fit_poisson(formula, data, cluster="worker")
    seconds = time.perf_counter() - started
    print(fit, f"with {len(fit._absorbed.factors[0].levels):,} workers, in {seconds:.1f} s")
    print(f"data {size / 1e6:,.0f} MB; at the peak {(peak() - empty) / size:.2f} times that")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

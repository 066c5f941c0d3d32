"""The time of the sandwich covariances and of frequencies, and the coverage of their intervals.

python benchmarks/sandwiches.py time [rows ...]
python benchmarks/sandwiches.py coverage [samples]
"""

import sys
import time
import warnings

import numpy as np

import lbcore


def time_fits(n_rows):
    """A logistic fit of 20 columns, with its covariance: the best of three."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 20))
    y = rng.random(n_rows) < 1 / (1 + np.exp(-X.sum(axis=1) / 5))
    ways = rng.integers(0, [n_rows // 20, 50], (n_rows, 2))
    copies = rng.integers(1, 10, n_rows)
    cases = {cov: {"cov": cov} for cov in ("model", "robust", "HC1", "HC2", "HC3")}
    cases["HC1, one way"] = {"cov": "HC1", "cluster": ways[:, 0]}
    cases["HC1, two ways"] = {"cov": "HC1", "cluster": ways}
    cases["model, frequencies"] = {"frequencies": copies}
    cases["HC3, frequencies"] = {"cov": "HC3", "frequencies": copies}
    for name, options in cases.items():
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            lbcore.fit_logistic(X, y, **options)
            seconds.append(time.perf_counter() - start)
        print(f"{n_rows:>10,} rows  {name:<20}{1000 * min(seconds):8.1f} ms")


def uneven_noise(rng):
    x = rng.normal(size=60)
    fits = {cov: {"cov": cov} for cov in ("model", "robust", "HC1", "HC2", "HC3")}
    return "gaussian", x, x / 2 + rng.normal(size=60) * np.sqrt(0.3 + x**2), fits


def overdispersed_counts(rng):
    x = rng.normal(size=300)
    y = rng.poisson(np.exp(1 + x / 2) * rng.gamma(2, 1 / 2, 300))
    return "poisson", x, y, {cov: {"cov": cov} for cov in ("model", "HC1", "HC2", "HC3")}


def firms_and_years(rng):
    ways = np.indices((50, 50)).reshape(2, -1).T
    x, noise = (
        rng.normal(size=2500) + rng.normal(size=50)[ways[:, 0]] + rng.normal(size=50)[ways[:, 1]]
        for _ in range(2)
    )
    fits = {"HC1": {}, "HC1 by firm": {"cluster": ways[:, 0]}, "HC1 by both": {"cluster": ways}}
    return "gaussian", x, x / 2 + noise, {name: own | {"cov": "HC1"} for name, own in fits.items()}


def coverage(n_samples):
    """How often the 95% interval holds the true slope, which is 1/2."""
    print(f"{n_samples:,} samples: standard error {np.sqrt(0.95 * 0.05 / n_samples):.1%}")
    warnings.simplefilter("ignore")  # an interval that is NaN counts as a miss
    for design in (uneven_noise, overdispersed_counts, firms_and_years):
        rng, hits = np.random.default_rng(0), {}
        for _ in range(n_samples):
            family, x, y, fits = design(rng)
            for name, options in fits.items():
                low, high = lbcore.fit_glm(x, y, family=family, **options).conf_int()[1]
                hits[name] = hits.get(name, 0) + (low <= 0.5 <= high)
        shares = (f"{name} {count / n_samples:.1%}" for name, count in hits.items())
        print(f"{design.__name__}: {', '.join(shares)}")


if __name__ == "__main__":
    task, sizes = sys.argv[1], list(map(int, sys.argv[2:]))
    if task == "time":
        for size in sizes or (100_000, 1_000_000):
            time_fits(size)
    else:
        coverage(*sizes or [1000])

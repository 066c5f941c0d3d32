"""Seeded panels, and the dummies that absorbing their factors stands for."""

import numpy as np
import pandas as pd


def panel(n_rows=600, seed=0):
    """Columns `x` and `z`, factors `a`, `b` and `c`, and a response of each kind."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {k: rng.integers(0, n, n_rows) for k, n in (("a", 20), ("b", 6), ("c", 3))}
    )
    effects = 0.4 * rng.normal(size=20)[frame["a"]] + 0.3 * rng.normal(size=6)[frame["b"]]
    frame["x"], frame["z"] = rng.normal(size=n_rows) + effects, rng.normal(1e6, 1e3, n_rows)
    eta = 0.3 * frame["x"] + effects
    frame["amount"] = rng.gamma(5, np.exp(eta) / 5)
    frame["count"], frame["wild"] = rng.poisson(np.exp(eta + 1)), rng.poisson(4 * frame["amount"])
    frame["flag"], frame["size"] = rng.logistic(size=n_rows) < eta, rng.integers(1, 4, n_rows)
    return frame


def movers(n_workers, n_firms, n_years=6, share=0.1, seed=0):
    """Workers who seldom change firms, and then to a neighbour along a line."""
    rng, shape = np.random.default_rng(seed), (n_workers, n_years)
    moves = (rng.random(shape) < share) * rng.choice([-2, -1, 1, 2], shape)
    firm = (rng.integers(0, n_firms, (n_workers, 1)) + moves.cumsum(axis=1)).clip(0, n_firms - 1)
    worker, year = np.indices(shape).reshape(2, -1)
    frame = pd.DataFrame({"worker": worker, "firm": firm.ravel(), "year": year})
    effects = rng.normal(size=n_workers)[worker] + rng.normal(size=n_firms)[frame["firm"]]
    frame["x"] = rng.normal(size=len(frame)) + effects / 2
    frame["count"] = rng.poisson(np.exp(1 + 0.3 * frame["x"] + effects / 3))
    frame["wage"] = frame["x"] + effects + rng.normal(size=len(frame))
    return frame.sample(frac=1, random_state=seed, ignore_index=True)


def dummies(*factors):
    """A column for every level of each."""
    return (
        np.hstack([np.equal.outer(codes, np.unique(codes)) for codes in map(np.array, factors)])
        * 1.0
    )

"""Mixtures on real data. A case holds the arguments of the fit."""

import functools

import numpy as np
from scipy.stats import binom, poisson
from support.datasets import load
from support.mixtures import location_grid, scale_grid


@functools.cache
def cases():
    velocities = np.array(load("MASS", "galaxies").iloc[:, -1], dtype=float) / 1000
    waits = np.array(load("datasets", "faithful")["waiting"], dtype=float)
    days, pupils = np.unique(load("MASS", "quine")["Days"], return_counts=True)
    herds = load("lme4", "cbpp")
    cases, sizes = (np.array(herds[name])[:, None] for name in ("incidence", "size"))
    returns = np.array(load("MASS", "SP500").iloc[:, -1], dtype=float)
    return {
        "galaxies": {"likelihoods": np.exp(location_grid(velocities, 60))},
        "geyser": {"likelihoods": np.exp(location_grid(waits, 80, spread=4))},
        "absences": {
            "likelihoods": poisson.pmf(days[:, None], np.linspace(0.1, 81, 50)),
            "weights": pupils.astype(float),
        },
        "herds": {"likelihoods": binom.pmf(cases, sizes, np.linspace(0, 0.6, 40))},
        "returns": {"likelihoods": np.exp(scale_grid(returns, 30, errors=0.2))},
    }

"""Tables of component densities, and their log-likelihood worked out plainly."""

import numpy as np
from scipy.special import logsumexp


def scale_grid(z, n_components, errors=1.0):
    """Log densities of estimates whose effects are normal about 0, on a grid of spreads."""
    smallest = np.min(errors) / 10
    spreads = np.append(0, np.geomspace(smallest, 2 * np.abs(z).max(), n_components - 1))
    return normal(z[:, None], np.hypot(np.reshape(errors, (-1, 1)), spreads))


def location_grid(z, n_components, spread=1.0):
    """Log densities of normals whose means are spaced evenly over the data."""
    return normal(z[:, None] - np.linspace(z.min(), z.max(), n_components), spread)


def normal(deviation, spread):
    return -0.5 * (deviation / spread) ** 2 - np.log(spread * np.sqrt(2 * np.pi))


def noisy_effects(rng, n_rows):
    """Half are null and half heavy-tailed; each is seen with standard normal noise."""
    effects = np.where(rng.random(n_rows) < 0.5, 0, rng.standard_t(4, n_rows))
    return effects + rng.standard_normal(n_rows)


def loglik_and_bound(logs, params, weights=None):
    """The log-likelihood, and Jensen's bound on what any other weights could add to it."""
    weights = np.ones(len(logs)) if weights is None else weights
    used = params > 0
    rows = logsumexp(logs[:, used] + np.log(params[used]), axis=1)
    ratios = weights @ np.exp(logs - rows[:, None]) / weights.sum()
    return weights @ rows, weights.sum() * np.log(ratios.max())

"""Seeded data like a real table's: densely dependent columns, some skewed and some flags."""

import numpy as np
from scipy.special import ndtri
from support import synthetic

N_FACTORS = 20
# With a linear predictor of standard deviation 1.5, these make about a fifth of outcomes events.
INTERCEPTS = {"logistic": -1.9, "probit": -1.5}


def columns(rng, n_rows, n_columns, *, raw=False):
    """Latent factors explain half of each column's variance. Then a third are exponentiated, and
    a third cut into flags with prevalences from 2% to 50%. They are standardised unless `raw`."""
    loadings = rng.standard_normal((N_FACTORS, n_columns))
    loadings /= np.linalg.norm(loadings, axis=0)
    X = rng.standard_normal((n_rows, N_FACTORS)) @ loadings
    X += rng.standard_normal(X.shape)
    X *= np.sqrt(0.5)
    X[:, 1::3] = np.exp(X[:, 1::3])
    X[:, 2::3] = X[:, 2::3] < ndtri(np.geomspace(0.02, 0.5, n_columns // 3))
    if not raw:
        X -= X.mean(axis=0)
        X /= X.std(axis=0)
    return X


def binary_outcome(rng, X, *, link="logistic", intercept=None):
    intercept = INTERCEPTS[link] if intercept is None else intercept
    return synthetic.binary_outcome(rng, X, link=link, intercept=intercept)

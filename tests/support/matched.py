"""The conditional likelihood by listing every subset, and data to try it on."""

from itertools import combinations

import numpy as np
from scipy.special import logsumexp


def sets_of(y, strata):
    """Each set's rows, and which of them are cases."""
    return [(np.flatnonzero(strata == s), y[strata == s] == 1) for s in np.unique(strata)]


def risk_sets(time, event, entry=None, strata=None, **_):
    """The same for each event time of a Cox model."""
    entry = np.full(len(time), -np.inf) if entry is None else entry
    strata = np.zeros(len(time)) if strata is None else strata
    found = []
    for s, t in sorted({*zip(strata[event == 1], time[event == 1], strict=True)}):
        rows = np.flatnonzero((strata == s) & (entry < t) & (time >= t))
        found.append((rows, (time[rows] == t) & (event[rows] == 1)))
    return found


def by_listing(X, sets, params, offset=0):
    """The log-likelihood, each set's score and the information."""
    eta, value, scores, information = X @ params + offset, 0, [], 0
    for rows, is_case in sets:
        subsets = np.array(list(combinations(rows, is_case.sum())), int)
        sums = X[subsets].sum(axis=1) - X[rows[is_case]].sum(axis=0)
        logs = eta[subsets].sum(axis=1) - eta[rows[is_case]].sum()
        chances = np.exp(logs - logsumexp(logs))
        value -= logsumexp(logs)
        scores.append(-chances @ sums)
        information += (chances * (sums + scores[-1]).T) @ (sums + scores[-1])
    return value, np.array(scores), information


def signed_rows(X, sets):
    """For `support.separation`: each case's row less each control's in its set."""
    pairs = [X[rows[is_case], None] - X[rows[~is_case]] for rows, is_case in sets]
    return np.vstack([each.reshape(-1, X.shape[1]) for each in pairs])


def simulated(rng, sizes, width=3, *, one_case=False, signal=1.0):
    """Shuffled rows in sets of these sizes. Unless `one_case`, each set has an intercept."""
    strata = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    X = rng.normal(size=(len(strata), width))
    eta = X @ np.linspace(signal, -signal, width) / np.sqrt(width)
    if one_case:
        utility, tops = eta + rng.gumbel(size=len(X)), np.full(len(sizes), -np.inf)
        np.maximum.at(tops, strata, utility)
        y = utility == tops[strata]
    else:
        y = rng.logistic(size=len(X)) < eta + rng.normal(-0.5, 0.7, len(sizes))[strata]
    return {"X": X, "y": y.astype(float), "strata": strata}

"""The partial likelihood straight from its definition, and synthetic survival data."""

import numpy as np
from scipy.special import logsumexp

from support import synthetic


def risk_sets(time, event, entry=None, strata=None):
    """Yield, for each stratum and event time, which rows are at risk and which fail."""
    strata = np.zeros(len(time)) if strata is None else strata
    entry = np.full(len(time), -np.inf) if entry is None else entry
    for stratum, moment in sorted(set(zip(strata[event == 1], time[event == 1], strict=True))):
        at_risk = (strata == stratum) & (entry < moment) & (moment <= time)
        yield at_risk, at_risk & (time == moment) & (event == 1)


def by_definition(params, X, *, ties="efron", weights=None, offset=0, **response):
    """The value, the information and the rows' weighted scores, a term at a time."""
    weights = np.ones(len(X)) if weights is None else weights
    eta = X @ params + offset
    value, information, scores = 0, 0, np.zeros(X.shape)
    for at_risk, fails in risk_sets(**response):
        count = np.count_nonzero(fails)
        for j in range(count):
            present = (weights * (1 - fails * (ties == "efron") * j / count))[at_risk]
            log_total = logsumexp(eta[at_risk], b=present)
            shares = present * np.exp(eta[at_risk] - log_total)
            centred = X - shares @ X[at_risk]
            weight = weights[fails].mean()
            value += weights[fails] @ (eta[fails] - log_total) / count
            information += weight * (shares * centred[at_risk].T) @ centred[at_risk]
            scores[fails] += weights[fails, None] * centred[fails] / count
            scores[at_risk] -= weight * shares[:, None] * centred[at_risk]
    return value, information, scores


def outcome(rng, X, *, daily, signal=1.0):
    """Exponential times of about two years, censored at random; in whole days if `daily`."""
    failure = rng.exponential(730 * np.exp(-synthetic.predictor(rng, X, signal=signal)))
    censoring = rng.uniform(0, 3650, len(X))
    time = np.minimum(failure, censoring)
    return {"time": np.ceil(time) if daily else time, "event": (failure < censoring).astype(float)}


def split(rng, data):
    """Each subject as two adjoining intervals, the first of them censored."""
    start = data.get("entry", np.zeros(len(data["time"])))
    cut = start + (data["time"] - start) * rng.uniform(0.05, 0.95, len(start))
    return {key: np.concatenate([value, value]) for key, value in data.items()} | {
        "entry": np.concatenate([start, cut]),
        "time": np.concatenate([cut, data["time"]]),
        "event": np.concatenate([0 * data["event"], data["event"]]),
    }

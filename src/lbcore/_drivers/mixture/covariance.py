"""The covariance of a mixture's positive weights, with the others held at zero."""

import numpy as np

from lbcore._data.arrays import Floats, take
from lbcore._data.data import FitData
from lbcore._data.densities import blocks, memberships
from lbcore._errors import InputError

# Beside a unit diagonal, an eigenvalue this small is rounding.
_SINGULAR = 1e-13
_INVOLVED = 1e-8


def covariance(params: Floats, information: Floats, scatter: Floats | None) -> Floats:
    """Invert the support's information along the simplex; with `scatter`, as a sandwich.

    Weights of zero, and those that can be traded for others at no cost, get NaN.
    """
    support = np.flatnonzero(params)
    # Each of the other weights moves against the largest.
    largest = params[support].argmax()
    basis = np.delete(np.eye(len(support)), largest, axis=1)
    basis[largest] = -1
    sizes = information.diagonal()
    basis /= np.sqrt(np.delete(sizes, largest) + sizes[largest])
    values, vectors = np.linalg.eigh(basis.T @ information @ basis)
    axes = basis @ vectors
    is_flat = values <= _SINGULAR
    inverse = (axes[:, ~is_flat] / values[~is_flat]) @ axes[:, ~is_flat].T
    if scatter is not None:
        inverse = inverse @ scatter @ inverse
    known = (axes[:, is_flat] ** 2).sum(axis=1) <= _INVOLVED * (axes**2).sum(axis=1)
    cov = np.full((len(params), len(params)), np.nan)
    cov[np.ix_(support[known], support[known])] = ((inverse + inverse.T) / 2)[np.ix_(known, known)]
    return cov


def score_scatter(data: FitData, params: Floats, is_log: bool) -> Floats:
    """Sum the outer products of the support's scores, by row or by cluster."""
    posteriors = [memberships(b, params, is_log)[0] for _, b in blocks(data.table, data.rows)]
    scores = np.vstack(posteriors) / params[params > 0] - 1
    if "weights" in data:
        scores *= take(data.numbers("weights"), data.rows)[:, None]
    if (clusters := data.clusters()) is not None:
        if len(clusters) > 1:
            raise InputError("cluster has several columns, but a mixture takes one; pass only that")
        codes = take(clusters[0], data.rows)
        scores = np.column_stack([np.bincount(codes, column) for column in scores.T])
    scatter: Floats = scores.T @ scores
    return scatter

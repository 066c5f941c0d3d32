"""R's `bs` and `ns`, and raw powers, as polynomial pieces.

In that form a row costs one search and Horner's rule, in any language, and the rule for values
beyond the knots is only the choice of the two outer pieces.
"""

import math

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.formula.terms import Spline


def b_spline(interior: Floats, low: float, high: float, degree: int, intercept: bool) -> Spline:
    """The outer pieces continue their neighbours."""
    knots, pieces = _b_spline_pieces(interior, low, high, degree)
    return _spline(knots, pieces[:, int(not intercept) :])


def natural_spline(interior: Floats, low: float, high: float, intercept: bool) -> Spline:
    """The cubic splines that are straight at both ends, in the basis that R's QR picks."""
    knots, pieces = _b_spline_pieces(interior, low, high, 3)
    pieces = pieces[:, int(not intercept) :]
    for j, end in enumerate((0, -1)):
        # Householder's reflection leaves the curvature at this end in column j alone.
        normal = pieces[end, j:, 2] / math.hypot(*pieces[end, j:, 2])
        normal[0] += 1 if normal[0] >= 0 else -1
        along = (normal[:, None] * pieces[:, j:]).sum(axis=1, keepdims=True)
        pieces[:, j:] -= normal[:, None] * along / abs(normal[0])
    pieces[[0, -1], :, 2:] = 0
    return _spline(knots, pieces[:, 2:])


def powers(degree: int) -> Spline:
    """x, x² and so on."""
    return _spline(np.zeros(1), np.tile(np.eye(degree + 1)[1:], (2, 1, 1)))


def _b_spline_pieces(
    interior: Floats, low: float, high: float, degree: int
) -> tuple[Floats, Floats]:
    """Cox and de Boor's recursion, on the coefficients of every piece at once."""
    t = np.concatenate([[low] * (degree + 1), np.sort(interior), [high] * (degree + 1)])
    spans = np.flatnonzero(np.diff(t))
    knots = np.append(t[spans], high)
    origins = np.append(low, knots)[:, None, None]
    pieces = np.zeros((len(origins), len(t) - 1, degree + 1))
    pieces[np.arange(len(origins)), [spans[0], *spans, spans[-1]], 0] = 1
    for k in range(1, degree + 1):
        starts, stops = t[:-k, None], t[k:, None]
        scaled = pieces / np.where(stops > starts, stops - starts, 1)
        times_x = np.roll(scaled, 1, axis=2)
        rising = (origins - starts) * scaled + times_x
        falling = (stops - origins) * scaled - times_x
        pieces = rising[:, :-1] + falling[:, 1:]
    return knots, pieces


def _spline(knots: Floats, pieces: Floats) -> Spline:
    return Spline(tuple(knots.tolist()), tuple(tuple(map(tuple, p)) for p in pieces.tolist()))

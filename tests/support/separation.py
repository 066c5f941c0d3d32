"""Whether a finite maximum exists, decided by a linear program.

A model is described by its signed rows: the likelihood never falls along a direction d exactly
when `signed @ d >= 0` and `level @ d == 0`. For logistic regression the signed rows are the rows
of the design, negated for failures; for Poisson, minus the rows with a count of zero, and the
other rows are `level`.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog


def _stacked(signed, level):
    return signed if level is None else np.vstack([signed, level, -level])


def separable_rows(signed, level=None):
    """A mask of the signed rows that such a direction improves. None is set if a maximum exists."""
    rows = _stacked(signed, level)
    n_rows, n_columns = rows.shape
    # Directions add up and stretch, so every row that can have a margin gets a margin of 1.
    solution = linprog(
        np.r_[np.zeros(n_columns), -np.ones(n_rows)],
        A_ub=np.hstack([-rows, np.eye(n_rows)]),
        b_ub=np.zeros(n_rows),
        bounds=[(None, None)] * n_columns + [(0, 1)] * n_rows,
    )
    assert solution.success, solution.message
    return solution.x[n_columns : n_columns + len(signed)] > 0.5


def undetermined_columns(signed, level=None):
    """A mask of the parameters that the rows which cannot be separated leave free."""
    pinned = _stacked(signed[~separable_rows(signed, level)], level)
    if len(pinned) == 0:
        return np.ones(signed.shape[1], dtype=bool)
    return np.linalg.norm(null_space(pinned), axis=1) > 1e-8

"""Solve the effects' own normal equations, for several right-hand sides at once.

The first factor's block is diagonal, and is eliminated exactly. What that leaves of the other
factors is solved by conjugate gradients, whose preconditioner grows stronger while they are slow.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lbcore._core.linalg import tables
from lbcore._core.linalg.cells import Links
from lbcore._core.linalg.laplacian import ApproximateCholesky
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._drivers.absorbed.levels import Run
from lbcore._drivers.absorbed.rows import Rows

# Of a level's weight. It makes the equations definite, and lies just above their rounding.
_DEFINITE = 1e-14
_LEAST_WEIGHT = 1e-300
_FEW_LEVELS = 32  # so many cost at most as many iterations
_MOST_ITERATIONS = 2000


class _Stage(IntEnum):
    WEIGHTS = 0  # each level's total weight
    DIAGONAL = 1  # what is left of that
    OLD_FACTOR = 2  # an approximate Cholesky factor, from earlier weights
    FACTOR = 3


# A stage gives way unless so many iterations shrink the squared residual by so much.
_PACE = {_Stage.WEIGHTS: (3, 1e-3), _Stage.DIAGONAL: (5, 1e-2), _Stage.OLD_FACTOR: (5, 3e-2)}


class Goal(NamedTuple):
    """For each right-hand side, the squared error that is small enough, and that is rounding."""

    enough: Callable[[Floats], Floats]  # given the squared norm of the solution so far
    floor: Floats


class IndefiniteError(Exception):
    """Some rows' weights are so negative that there is no maximum."""


class Elimination:
    """It keeps what it has learnt of the levels' connections from one solve to the next."""

    def __init__(self, rows: Rows, run: Run, pool: ThreadPool) -> None:
        self._rows, self._run, self._pool = rows, run, pool
        first = run.n_first
        self._stretches = [slice(s.start - first, s.stop - first) for s in run.stretches()[1:]]
        self._stage = _Stage.WEIGHTS
        self._merged: Links | None = None  # with two factors, all the cells
        self._links: dict[int, Links] = {}
        self._factors: dict[int, ApproximateCholesky] = {}
        self.is_solved = True

    def solve(
        self, sums: Floats, weights: Floats, ridge: Floats, goal: Goal, is_concave: bool
    ) -> Floats:
        """Overwrite `sums` with the solution, and return the products of the two.

        Each level has its rows' total weight, and a ridge, on the diagonal.
        """
        n_first, diagonal = self._run.n_first, weights + ridge
        if not is_concave and weights.min() < 0:
            raise IndefiniteError
        self._inverse = _inverse(diagonal[:n_first])
        first, others = sums[:n_first], sums[n_first:]
        products = tables.product(first, first, self._inverse)
        tables.scale(self._inverse, first, first)
        if not len(others):
            return products
        self._ridge, self._diagonal = ridge[:n_first], diagonal[n_first:]
        self._excess = ridge[n_first:] + _DEFINITE * weights[n_first:]
        self._stage = min(self._stage, _Stage.OLD_FACTOR)
        if self._merged is not None:
            self._merged.merge_weights()
        self._prepare()
        spread = np.zeros(others.shape)
        self._sweep(None, None, first, spread)
        given = others - spread
        residual = self._iterate(given, others, products.diagonal().copy(), goal, is_concave)
        self._sweep(self._inverse, others, first, None)
        # In this form the error is of second order in the solution's.
        rest = tables.product(others, given + residual)
        return products + (rest + rest.T) / 2

    def _iterate(
        self, given: Floats, x: Floats, norms: Floats, goal: Goal, is_concave: bool
    ) -> Floats:
        """Write the solution to `x`, and return the residual."""
        x[:], residual, self.is_solved = 0, given.copy(), True
        search = self._precondition(residual)
        left = marked = tables.column_dots(residual, search)
        age = 0
        for _ in range(_MOST_ITERATIONS):
            if not (is_short := left > np.maximum(goal.enough(norms), goal.floor)).any():
                return residual
            window, shrinkage = _PACE.get(self._stage, (0, 0))
            if age == window > 0:
                if (left > shrinkage * marked)[is_short].any() and self._strengthen():
                    search = self._precondition(residual)
                    left = tables.column_dots(residual, search)
                age, marked = 0, left
            product = self._multiply(search)
            curvature, is_active = tables.column_dots(search, product), left > goal.floor
            if not is_concave and (curvature <= 0)[is_active].any():
                raise IndefiniteError
            is_active &= curvature > 0
            length = np.divide(left, curvature, out=np.zeros(len(left)), where=is_active)
            tables.combine(x, length, search, x)
            tables.combine(residual, -length, product, residual)
            norms += length * left
            better = self._precondition(residual)
            before, left = left, tables.column_dots(residual, better) * is_active
            carried = np.divide(left, before, out=np.zeros(len(left)), where=is_active)
            tables.combine(better, carried, search, search)
            age += 1
        self.is_solved = False
        return residual

    def _sweep(self, *arrays: Floats | None) -> None:
        if self._merged is None:
            self._rows.sweep(*arrays)
        else:
            self._merged.cells.sweep(self._pool, *arrays)

    def _multiply(self, v: Floats) -> Floats:
        product = np.empty(v.shape)
        if self._merged is not None:
            tables.scale(self._excess + self._alone, v, product)
            self._links[0].cells.sweep(self._pool, self._linked_inverse, v, None, product)
        else:
            tables.scale(self._excess, v, product)
            self._rows.sweep(self._inverse, v, None, product)
        return product

    def _precondition(self, residual: Floats) -> Floats:
        result = np.empty(residual.shape)
        tables.scale(self._scales, residual, result)
        for f, factor in self._factors.items():
            factor.solve(result[self._stretches[f]])
        return result

    def _strengthen(self) -> bool:
        """Go on to a better preconditioner, if there is one."""
        for f, own in enumerate(self._stretches if self._stage == _Stage.WEIGHTS else ()):
            is_large = own.stop - own.start > _FEW_LEVELS or len(self._stretches) == 1
            if is_large and (pair := self._rows.pair_cells(f)) is not None:
                if len(self._stretches) == 1:
                    self._merged = Links(*pair, keeps_all=True)
                    self._merged.merge_weights()
                    pair = self._merged.cells, 0
                self._links[f] = Links(*pair)
        if self._links:
            self._stage = _Stage.DIAGONAL if self._stage == _Stage.WEIGHTS else _Stage.FACTOR
            self._prepare()
        return bool(self._links)

    def _prepare(self) -> None:
        """Bring the preconditioner up to the present weights."""
        diagonal, self._alone = self._diagonal.copy(), np.zeros(len(self._diagonal))
        for f, links in self._links.items():
            own, linked = self._stretches[f], np.zeros(len(diagonal))
            links.merge_weights()
            links.add_diagonal(self._inverse, self._ridge, self._alone, linked)
            self._linked_inverse = self._inverse[links.levels]
            excess = self._excess[own] + self._alone[own]
            diagonal[own] = 1 if self._stage > _Stage.DIAGONAL else excess + np.abs(linked[own])
            if self._stage == _Stage.FACTOR:
                cells, ridge = links.cells, self._ridge[links.levels]
                nodes = cells.others[:, 0] - np.int32(own.start)
                self._factors[f] = ApproximateCholesky(
                    cells.starts, nodes, np.abs(cells.weights), ridge, excess
                )
        self._scales = _inverse(diagonal)


def _inverse(weights: Floats) -> Floats:
    """A level whose weight has underflowed stays where it is."""
    return (weights > _LEAST_WEIGHT) / np.maximum(weights, _LEAST_WEIGHT)

"""The absorbed factors' levels: which have a finite effect, and which effects are redundant.

The core numbers the levels of all the factors in one run, the largest factor's first.
"""

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import NamedTuple

import numpy as np

from lbcore._core.design.connections import leave_out_separated, spanning_forest
from lbcore._core.design.dummy_rank import independent_rows
from lbcore._data.arrays import Array, Codes, Floats


class Run(NamedTuple):
    """Where each factor's levels lie in the run."""

    order: tuple[int, ...]  # of the caller's factors
    bounds: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of levels."""
        return self.bounds[-1]

    @property
    def n_first(self) -> int:
        """The number of levels of the factor that is eliminated exactly."""
        return self.bounds[1]

    def stretches(self) -> list[slice]:
        """Return each factor's stretch, in the run's order."""
        return list(map(slice, self.bounds, self.bounds[1:]))

    def stretch_of(self, factor: int) -> slice:
        """Return the stretch of one of the caller's factors."""
        return self.stretches()[self.order.index(factor)]


def new_run(sizes: Sequence[int], order: Sequence[int] | None = None) -> Run:
    """Lay out factors of these sizes; by default from the largest down."""
    order = sorted(range(len(sizes)), key=lambda f: -sizes[f]) if order is None else order
    return Run(tuple(order), (0, *np.cumsum([sizes[f] for f in order]).tolist()))


def leave_out_perfect(codes: Sequence[Codes], n_levels: int, sides: Array) -> None:
    """Mark the rows that one factor, or two together, fit perfectly; until there are no more."""
    if len(codes) == 1:
        constant = np.broadcast_to(np.int32(n_levels), len(sides))
        leave_out_separated(codes[0], constant, n_levels + 1, sides)
        return
    pairs, n_clean = list(combinations(codes, 2)), 0
    for pair in cycle(pairs):
        n_clean = 1 if leave_out_separated(*pair, n_levels, sides) else n_clean + 1
        if n_clean == len(pairs):
            return


class Span(NamedTuple):
    """A few rows that connect the levels just as all the rows do."""

    levels: Codes  # factors by rows
    is_basis: bool = True  # whether their dummies are independent, and span those of all the rows

    def merge(self, other: "Span", n_levels: int) -> "Span":
        """Return the span of both sets of rows."""
        both = span_of(np.hstack([self.levels, other.levels]), n_levels)
        return both._replace(is_basis=both.is_basis and self.is_basis and other.is_basis)

    def rank(self, run: Run) -> int:
        """Count the effects that are not redundant. Without a basis, that is by pairs alone."""
        if self.is_basis:
            return int(self.levels.shape[1])
        return run.size - sum(len(self._partner(run, f)[2]) for f in range(1, len(run.order)))

    def normalise(self, effects: Floats, run: Run) -> None:
        """Make each later factor's first level 0 in every component, by moving an earlier's."""
        for factor in range(len(run.order) - 1, 0, -1):
            partner, roots, firsts = self._partner(run, factor)
            own, other = run.stretch_of(factor), run.stretch_of(partner)
            shifts = np.zeros(run.size)
            shifts[roots[firsts]] = effects[firsts]
            effects[own] -= shifts[roots[own]]
            effects[other] += shifts[roots[other]]

    def components(self, run: Run, first: int, second: int) -> Codes:
        """Label each level by its connected component in two of the caller's factors."""
        a, b = (self.levels[run.order.index(factor)] for factor in (first, second))
        return spanning_forest(a, b, run.size)[1]

    def _partner(self, run: Run, factor: int) -> tuple[int, Codes, Array]:
        """The earlier factor with which this has most components; those; and its first in each."""
        own, found = run.stretch_of(factor), []
        for earlier in range(factor):
            roots = self.components(run, earlier, factor)
            found.append((earlier, roots, own.start + np.unique(roots[own], return_index=True)[1]))
        return max(found, key=lambda each: len(each[2]))


def span_of(levels: Codes, n_levels: int) -> Span:
    """`levels` has a row of codes for each factor, in the run's order."""
    if len(levels) == 1:
        return Span(np.flatnonzero(np.bincount(levels[0])).astype(np.int32)[None])
    tree, roots = spanning_forest(levels[0], levels[1], n_levels)
    if (rows := tree if len(levels) == 2 else independent_rows(levels, roots)) is not None:
        return Span(levels.take(rows, axis=1))
    trees = [spanning_forest(a, b, n_levels)[0] for a, b in combinations(levels, 2)]
    return Span(levels.take(np.unique(np.concatenate(trees)), axis=1), is_basis=False)

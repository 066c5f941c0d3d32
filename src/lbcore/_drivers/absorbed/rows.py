"""Rows in memory, sorted by the largest absorbed factor, and the sums that a fit asks of them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.basis import Basis
from lbcore._core.design.connections import sort_by_level
from lbcore._core.design.rebased import RebasedDesign
from lbcore._core.linalg import tables
from lbcore._core.linalg.cells import Cells
from lbcore._core.objectives.absorbed import AbsorbedRows, Weighting, row_sides
from lbcore._core.objectives.pooled.share import impose_units, own_units
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Array, Codes, Floats, take
from lbcore._drivers.absorbed.levels import Run
from lbcore._models.problem import Problem

_STRETCH_NUMBERS = 1 << 17
_BLOCK = 256  # the core's


class Point(NamedTuple):
    """The coefficients, in the solver's units, and the effects."""

    params: Floats
    effects: Floats


class Rows(Protocol):
    """What the profile needs of the rows, wherever they are. `SortedRows` describes each."""

    def pair_cells(self, factor: int) -> tuple[Cells, int] | None: ...
    def ask(self, name: str, merge: Callable[[Any, Any], Any], *arguments: Any) -> Any: ...
    def set_basis(self, basis: Basis | None) -> None: ...
    def set_theta(self, theta: float) -> None: ...
    def sum_by_level(
        self, point: Point, weighting: Weighting, means: Floats
    ) -> tuple[Floats, Floats, Floats]: ...
    def sweep(
        self, inverse: Floats | None, v: Floats | None, means: Floats | None, out: Floats | None
    ) -> None: ...
    def row_scatter(
        self, point: Point, means: Floats, terms: Callable[..., Floats]
    ) -> tuple[int, Floats]: ...
    def cluster_scatter(
        self, point: Point, means: Floats, clustering: int
    ) -> tuple[int, Floats]: ...


class Arrangement(NamedTuple):
    """The rows in use, by their level of the first factor."""

    order: Array | None  # positions among those rows; None for all of them as they are
    starts: Array
    others: Codes  # rows by the other factors, whose codes start at 0

    def levels(self) -> Codes:
        """Return each factor's codes in the run."""
        n_first = len(self.starts) - 1
        levels = np.empty((1 + self.others.shape[1], len(self.others)), np.int32)
        levels[0] = np.repeat(np.arange(n_first, dtype=np.int32), np.diff(self.starts))
        np.add(self.others.T, np.int32(n_first), out=levels[1:])
        return levels


def sides_of(problem: Problem) -> Array:
    """Return the side of each row in use."""
    arguments, rows = problem.response.arguments, problem.data.rows
    trials = None if (given := arguments.get("trials")) is None else take(given, rows)
    return row_sides(*problem.spec.row_kernels(), take(arguments["y"], rows), trials)


def in_run(codes: Sequence[Codes], run: Run) -> list[Codes]:
    """Return the codes of the caller's factors in the run, and in its order."""
    starts = zip(run.order, run.bounds, strict=False)
    return [codes[f] + np.int32(start) if start else codes[f] for f, start in starts]


def arrange(codes: Sequence[Codes], run: Run, sides: Array) -> Arrangement:
    """Sort the rows that are not left out. `codes` are in the run."""
    order: Array | None
    order, starts = sort_by_level(codes[0], run.n_first, sides)
    if len(order) == len(sides) and not np.count_nonzero(codes[0][1:] < codes[0][:-1]):
        order = None
    others = np.empty((starts[-1], len(codes) - 1), np.int32)
    for column, own in zip(others.T, codes[1:], strict=True):
        np.subtract(take(own, order), np.int32(run.n_first), out=column)
    return Arrangement(order, starts, others)


class SortedRows:
    """A problem's rows in use. Each of `clusters` is a clustering: a code for each of those rows,
    or the stretch of the run whose levels the clusters are. By default the rows choose their units.
    """

    def __init__(
        self,
        problem: Problem,
        pool: ThreadPool,
        arrangement: Arrangement,
        run: Run,
        clusters: Sequence[Codes | slice] = (),
        units: Floats | None = None,
    ) -> None:
        self._order, self._starts, others = arrangement
        self._problem, self._pool, self._clusters = problem, pool, clusters
        rows = self._order if problem.data.rows is None else take(problem.data.rows, self._order)
        arguments = problem.response.arguments | {"weights": problem.data.optional("weights")}
        self.arguments = {
            name: value if value is None or rows is None else value.take(rows)
            for name, value in arguments.items()
        }
        self.n_rows, self.is_in_order = len(others), self._order is None
        self.design = problem.on_rows(rows).design()
        self.units = own_units(self.design, True) if units is None else units
        impose_units(self.design, self.units)
        self.core = AbsorbedRows(self.null_objective(), self.design, self._starts, others)
        self.cells = Cells(self._starts, others, run.size - run.n_first)

    def null_objective(self) -> Regression:
        """Return the model with only an intercept."""
        design = assemble_design((), self.n_rows, True)
        objective = self._problem.objective_type(design, self._pool, **self.arguments)
        objective.prepare()
        return objective

    def ask(self, name: str, merge: Callable[[Any, Any], Any], *arguments: Any) -> Any:
        """Call a method of `AbsorbedRows`. Where there are several, `merge` joins the results."""
        return getattr(self.core, name)(*arguments)

    def pair_cells(self, factor: int) -> tuple[Cells, int] | None:
        """Return cells that join the first factor to another, and that one's column in them."""
        return self.cells, factor

    def set_basis(self, basis: Basis | None) -> None:
        """Turn to this basis of the columns."""
        self.core.design = self.design if basis is None else RebasedDesign(self.design, basis)

    def set_theta(self, theta: float) -> None:
        """Take this value for the negative binomial's theta."""
        self.core.set_theta(theta)

    def sum_by_level(
        self, point: Point, weighting: Weighting, means: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return what the core's method does, and its sums by level. The cells keep the weights."""
        sums = np.zeros(means.shape)
        return *self.core.sum_by_level(*point, weighting, means, sums, self.cells.weights), sums

    def sweep(
        self, inverse: Floats | None, v: Floats | None, means: Floats | None, out: Floats | None
    ) -> None:
        """As `Cells.sweep`, with the weights of the last `sum_by_level`."""
        self.cells.sweep(self._pool, inverse, v, means, out)

    def row_scatter(
        self, point: Point, means: Floats, terms: Callable[..., Floats]
    ) -> tuple[int, Floats]:
        """Sum the within rows' outer products, each times its factor; and count the NaN factors.

        `terms` makes those from the rows, the squared residuals and the information of one copy of
        each, and their levels of the first factor.
        """
        count, total = 0, np.zeros((means.shape[1],) * 2)
        frequencies = self.arguments.get("frequencies")
        for stretch, rows, (residuals, information) in self._within(point, means):
            copies = 1 if frequencies is None else frequencies[stretch]
            low, high = self._starts.searchsorted((stretch.start, stretch.stop), "right")
            sizes = np.diff(self._starts[low - 1 : high + 1].clip(stretch.start, stretch.stop))
            levels = np.repeat(np.arange(low - 1, low - 1 + len(sizes)), sizes)
            factors = terms(rows, (residuals / copies) ** 2, information / copies, levels) * copies
            count += int(np.count_nonzero(is_exact := np.isnan(factors)))
            factors[is_exact] = 0
            total += tables.product(rows, rows, factors)
        return count, total

    def cluster_scores(self, point: Point, means: Floats, codes: Codes) -> tuple[Floats, Array]:
        """Return each cluster's score, and whether it has rows. `codes` are as `clusters`."""
        scores = np.zeros((codes.max() + 1, means.shape[1]))
        has_rows = np.zeros(len(scores), bool)
        for stretch, rows, (residuals, _) in self._within(point, means):
            own = codes[stretch] if self._order is None else codes.take(self._order[stretch])
            tables.add_at(own, residuals, rows, scores)
            has_rows[own] = True
        return scores, has_rows

    def cluster_scatter(self, point: Point, means: Floats, clustering: int) -> tuple[int, Floats]:
        """Count the clusters, and sum the outer products of their scores."""
        if isinstance(clusters := self._clusters[clustering], slice):
            scores = self.sum_by_level(point, Weighting.RESIDUAL, means)[2][clusters]
            return len(scores), tables.product(scores, scores)
        scores, has_rows = self.cluster_scores(point, means, clusters)
        return int(np.count_nonzero(has_rows)), tables.product(scores, scores)

    def _within(self, point: Point, means: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        step = _BLOCK * max(_STRETCH_NUMBERS // (_BLOCK * means.shape[1]), 1)
        for start in range(0, self.n_rows, step):
            stop = min(start + step, self.n_rows)
            yield slice(start, stop), *self.core.within(*point, means, start, stop)

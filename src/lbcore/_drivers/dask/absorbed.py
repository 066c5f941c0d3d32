"""Absorbed factors on partitions. A round carries a few numbers for each level."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.design.basis import Basis
from lbcore._core.design.connections import HIGH, LOW
from lbcore._core.linalg import tables
from lbcore._core.linalg.cells import Cells
from lbcore._core.objectives.absorbed import AbsorbedRows, Weighting
from lbcore._core.objectives.pooled.objective import Pooled
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.absorbed import AbsorbedTerms, absorbed_frame, absorbed_labels
from lbcore._data.arrays import Array, Codes, Floats, take
from lbcore._data.strata import label_columns
from lbcore._data.vectors import Labels, Levels, Vector
from lbcore._drivers.absorbed import fit as absorbing
from lbcore._drivers.absorbed.levels import Run, Span, new_run, span_of
from lbcore._drivers.absorbed.newton import Model
from lbcore._drivers.absorbed.rows import Point, SortedRows, arrange, in_run, sides_of
from lbcore._drivers.dask.alignment import Blocks
from lbcore._drivers.dask.plan import Part, Plan
from lbcore._drivers.dask.reading import PartitionData
from lbcore._drivers.dask.rounds import Partitions
from lbcore._drivers.dask.sums import PartitionSums, clusters_of, merge_clusters
from lbcore._drivers.dask.survey import Seen, in_order, seen_in
from lbcore._drivers.single import null_solver
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._results.diagnosis import warn_about
from lbcore._results.fit import Fit

# Two factors that meet in no more pairs than this, for each level, send the pairs' weights too.
_PAIRS_PER_LEVEL = 3


class Factors(NamedTuple):
    """The absorbed factors of all the partitions."""

    names: AbsorbedTerms
    levels: tuple[Levels, ...]
    run: Run
    n_left_out: int = 0

    def read(self, read: Callable[[Blocks], PartitionData], blocks: Blocks) -> PartitionData:
        """Code a partition's labels in the run, and leave out the rows of other levels."""
        data = read(blocks)
        if data.n_obs:
            own = absorbed_labels(data.pop("absorb"), self.names).values()
            codes = list(map(_places, own, self.levels))
            data.leave_out(np.min(codes, axis=0) < 0)
            data.absorbed = in_run([take(each, data.rows) for each in codes], self.run)
        return data


def _places(labels: Labels, levels: Levels) -> Codes:
    place = dict(zip(levels, range(len(levels)), strict=True))
    return np.array([*(place.get(k, -1) for k in labels.levels), -1], np.int32)[labels.codes]


def settle_levels(partitions: Partitions, plan: Plan) -> tuple[Plan, Factors]:
    """Return the plan for the rows whose levels have finite effects, and those levels."""
    seen = partitions.reduce(partial(_see, plan.read, plan.spec.absorbed_terms), _merge_seen)
    absorbing.check_options(plan.options, len(seen))
    levels = tuple(in_order(each, "absorb") for each in seen.values())
    factors, n_obs = Factors(tuple(seen), levels, new_run(list(map(len, levels)))), plan.n_obs
    while True:
        own = plan._replace(read=partial(factors.read, plan.read))
        n_kept, counts = own.run_counting(
            partitions, partial(_count_sides, factors.run.size), np.add
        )
        if not n_kept or not all(counts[:, s].all(axis=0).any() for s in factors.run.stretches()):
            raise InputError(absorbing.NO_FINITE_EFFECT)
        if counts.all():
            return own._replace(n_obs=n_kept), factors._replace(n_left_out=n_obs - n_kept)
        run, levels = absorbing.levels_in_use(counts.all(axis=0), factors.run, factors.levels)
        factors = factors._replace(levels=levels, run=run)


def _see(
    read: Callable[[Blocks], PartitionData], terms: AbsorbedTerms, blocks: Blocks
) -> dict[tuple[str, ...], Seen] | None:
    data = read(blocks)
    if not data.n_obs:
        return None
    n_rows = data.table.n_rows
    names, vectors = label_columns(absorbed_frame(blocks["absorb"], n_rows), n_rows, "absorb")
    columns = {
        k: seen_in(v, v.labels(data.rows).levels) for k, v in zip(names, vectors, strict=True)
    }
    return {
        term: columns[term[0]]
        if len(term) == 1
        else Seen(
            frozenset(Vector(*own).labels(data.rows).levels),
            (),
            tuple(map(columns.__getitem__, term)),
        )
        for term, own in absorbed_labels(data.vector("absorb"), terms).items()
    }


def _merge_seen(a: dict[Any, Seen], b: dict[Any, Seen]) -> dict[Any, Seen]:
    return {term: seen.merge(b[term]) for term, seen in a.items()}


def _codes_of(part: Part) -> list[Codes]:
    data: Any = part.problem.data
    return list(data.absorbed)


def _count_sides(n_levels: int, part: Part) -> Array:
    """For each level: the rows that keep its effect from falling, and from rising."""
    sides, levels = sides_of(part.problem), np.stack(_codes_of(part))
    return np.stack(
        [np.bincount(levels[:, sides != s].ravel(), None, n_levels) for s in (LOW, HIGH)]
    )


def fit_absorbed_partitions(
    problem: Problem, partitions: Partitions, plan: Plan, factors: Factors, totals: Floats
) -> Fit:
    """`problem` is that of the pseudo-observations."""
    run, options = factors.run, problem.options
    absorbing.require_room(problem, run)
    span, pairs = plan.run(partitions, partial(_connect, run), partial(_merge_connected, run))
    with_intercept = plan._replace(options=plan.options._replace(intercept=True))
    sums = PartitionSums(partitions, with_intercept, totals)
    null = problem.with_options(intercept=True, l1=None)
    pooled = partial(Pooled, model=problem.objective_type, partitions=sums)
    with ThreadPool(options.threads) as pool:
        pseudo = null.without_columns().objective(pool)
        like = AbsorbedRows(pseudo, pseudo.design, np.arange(2), np.zeros((1, 0), np.int32))
        assert plan.units is not None
        model = Model(run, plan.n_obs, totals, plan.units, like.traits(), like.null_model())
        rows = PartitionRows(partitions, plan, _Layout(run, like.mean_y), pairs, pool)
        clusters = problem.data.clusters()
        fit, effects = absorbing.solve_absorbed(
            problem,
            rows,
            model,
            pool,
            partial(null_solver, null._replace(objective_type=pooled), pool),
            span.rank(run),
            0 if clusters is None else len(clusters),
        )
    names, levels, _, n_left_out = factors
    fit = absorbing.with_effects(fit, effects, names, levels, run, span, n_left_out)
    warn_about(fit)
    return fit


# For each factor after the first, the sorted keys of its pairs with that; None if there are many.
_Pairs = list[Array | None]
_Weighing = tuple[Floats, Floats, Weighting]  # a point, and the kind of weights there


def _few(keys: Array, run: Run) -> Array | None:
    distinct = np.unique(keys)
    return distinct if len(distinct) <= _PAIRS_PER_LEVEL * run.size else None


def _connect(run: Run, part: Part) -> tuple[Span, _Pairs]:
    levels = np.stack(_codes_of(part))
    keys = levels[0].astype(np.int64) * run.size + levels[1:]
    return span_of(levels, run.size), [_few(own, run) for own in keys]


def _merge_connected(run: Run, a: Any, b: Any) -> tuple[Span, _Pairs]:
    both = zip(a[1], b[1], strict=True)
    pairs = [None if x is None or y is None else _few(np.append(x, y), run) for x, y in both]
    return a[0].merge(b[0], run.size), pairs


class _Layout(NamedTuple):
    """What a task needs to take up its rows."""

    run: Run
    mean_y: float
    basis: Basis | None = None
    theta: float | None = None

    def visit(self, units: Floats, work: Callable[[SortedRows, Part], Any], part: Part) -> Any:
        codes = _codes_of(part)
        arrangement = arrange(codes, self.run, np.zeros(len(codes[0]), np.int8))
        rows = SortedRows(part.problem, part.pool, arrangement, self.run, units=units)
        rows.core.mean_y = self.mean_y
        rows.set_basis(self.basis)
        if self.theta is not None:
            rows.set_theta(self.theta)
        return work(rows, part)


class PartitionRows:
    """The sums of `SortedRows`, added up over the partitions. Each is a round, or two."""

    def __init__(
        self, partitions: Partitions, plan: Plan, layout: _Layout, pairs: _Pairs, pool: ThreadPool
    ) -> None:
        self._partitions, self._plan, self._layout, self._pool = partitions, plan, layout, pool
        run = layout.run
        self._keys = {f: keys for f, keys in enumerate(pairs) if keys is not None}
        self._cells = {
            f: Cells(
                keys.searchsorted(np.arange(run.n_first + 1) * run.size),
                (keys % run.size - run.n_first).astype(np.int32)[:, None],
                run.size - run.n_first,
            )
            for f, keys in self._keys.items()
        }

    def pair_cells(self, factor: int) -> tuple[Cells, int] | None:
        """As for `SortedRows`, but None unless the pairs are few."""
        return (self._cells[factor], 0) if factor in self._cells else None

    def ask(self, name: str, merge: Callable[[Any, Any], Any], *arguments: Any) -> Any:
        """As for `SortedRows`."""
        return self._run(partial(_ask, name, arguments), merge)

    def set_basis(self, basis: Basis | None) -> None:
        """As for `SortedRows`."""
        self._layout = self._layout._replace(basis=basis)

    def set_theta(self, theta: float) -> None:
        """As for `SortedRows`."""
        self._layout = self._layout._replace(theta=theta)

    def sum_by_level(
        self, point: Point, weighting: Weighting, means: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """As for `SortedRows`."""
        self._weighed_at = *point, weighting
        work = partial(_sum_by_level, point, weighting, means.copy(), self._layout.run, self._keys)
        found, products, sums, *weights = self._run(work, _add_each)
        for cells, own in zip(self._cells.values(), weights, strict=True):
            cells.weights[:] = own
        return found, products, sums

    def sweep(
        self, inverse: Floats | None, v: Floats | None, means: Floats | None, out: Floats | None
    ) -> None:
        """A level's mean needs all of its rows, so taking it off is a round of its own."""
        if len(self._layout.run.order) == 2 and self._cells:
            self._cells[0].sweep(self._pool, inverse, v, means, out)
            return
        v = None if v is None else v.copy()
        if inverse is not None and v is not None:
            means = np.zeros((len(inverse), v.shape[1])) if means is None else means
            means += self._run(partial(_gather, self._weighed_at, inverse, v), np.add)
        if out is not None and means is not None:
            out += self._run(partial(_spread, self._weighed_at, v, means.copy()), np.add)

    def row_scatter(
        self, point: Point, means: Floats, terms: Callable[..., Floats]
    ) -> tuple[int, Floats]:
        """As for `SortedRows`."""
        count, matrix = self._run(partial(_row_scatter, point, means.copy(), terms), _add_each)
        return count, matrix

    def cluster_scatter(self, point: Point, means: Floats, clustering: int) -> tuple[int, Floats]:
        """As for `SortedRows`."""
        work = partial(_cluster_scores, point, means.copy(), clustering)
        _, scores = self._run(work, merge_clusters)
        return len(scores), tables.product(scores, scores)

    def _run(
        self, work: Callable[[SortedRows, Part], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        visit = partial(self._layout.visit, self._plan.units, work)  # type: ignore[arg-type]
        return self._plan.run(self._partitions, visit, merge)


def _add_each(a: Any, b: Any) -> list[Any]:
    return [x + y for x, y in zip(a, b, strict=True)]


def _ask(name: str, arguments: tuple[Any, ...], rows: SortedRows, part: Part) -> Any:
    return rows.ask(name, np.add, *arguments)


def _sum_by_level(
    point: Point,
    weighting: Weighting,
    means: Floats,
    run: Run,
    keys: dict[int, Array],
    rows: SortedRows,
    part: Part,
) -> list[Floats]:
    found: list[Array] = list(rows.sum_by_level(point, weighting, means))
    cells = rows.cells
    firsts = np.repeat(np.arange(run.n_first) * run.size + run.n_first, np.diff(cells.starts))
    for f, own in keys.items():
        places = own.searchsorted(firsts + cells.others[:, f])
        found.append(np.bincount(places, cells.weights, len(own)))
    return found


def _gather(at: _Weighing, inverse: Floats, v: Floats, rows: SortedRows, part: Part) -> Floats:
    rows.core.weigh(*at, rows.cells.weights)
    means = np.zeros((len(inverse), v.shape[1]))
    rows.sweep(inverse, v, means, None)
    return means


def _spread(at: _Weighing, v: Floats | None, means: Floats, rows: SortedRows, part: Part) -> Floats:
    rows.core.weigh(*at, rows.cells.weights)
    out = np.zeros((rows.cells.n_codes, means.shape[1]))
    rows.sweep(None, v, means, out)
    return out


def _row_scatter(
    point: Point, means: Floats, terms: Callable[..., Floats], rows: SortedRows, part: Part
) -> tuple[int, Floats]:
    return rows.row_scatter(point, means, terms)


def _cluster_scores(
    point: Point, means: Floats, clustering: int, rows: SortedRows, part: Part
) -> tuple[Array, Floats]:
    labels, codes = clusters_of(part, clustering)
    return labels, rows.cluster_scores(point, means, codes.astype(np.int32))[0]

"""The rounds that an objective of independent rows asks for."""

from collections.abc import Callable
from functools import partial
from itertools import count, repeat
from typing import Any, Self

import numpy as np

from lbcore._core.design.basis import Basis
from lbcore._data.arrays import Array, Floats, take
from lbcore._data.clusters import crossed, subsets
from lbcore._data.options import check_cluster_count
from lbcore._data.vectors import Vector
from lbcore._drivers.dask.plan import Part, Plan
from lbcore._drivers.dask.rounds import Partitions
from lbcore._errors import InputError


class PartitionSums:
    """Sums over the partitions, in the plan's units. `totals` are as `Share.totals` has them."""

    start = None  # the pseudo-observations give it

    def __init__(self, partitions: Partitions, plan: Plan, totals: Floats) -> None:
        self._partitions, self._plan, self._totals = partitions, plan, totals
        self.units, self.n_obs = plan.units, plan.n_obs
        self.totals = totals[0], totals[1] / plan.n_obs, *totals[2:4], *totals[4:] / totals[0]

    def set_basis(self, basis: Basis | None) -> None:
        """Have the partitions turn to this basis."""
        self._plan = self._plan._replace(basis=basis)

    def set_ancillary(self, value: float) -> None:
        """Have the partitions take this value for the model's ancillary parameter."""
        self._plan = self._plan._replace(ancillary=value)

    def without_columns(self) -> Self:
        """Return the sums of the null model."""
        plan = self._plan._replace(has_columns=False, units=np.eye(3, 1), basis=None)
        return type(self)(self._partitions, plan, self._totals)

    def without_l1(self) -> Self:
        """Return the sums of the objective that the model has when there is no L1 term."""
        plan = self._plan._replace(options=self._plan.options._replace(l1=None))
        return type(self)(self._partitions, plan, self._totals)

    def total(self, name: str, *arguments: Any) -> Any:
        """Add up what a method of `Share` gives."""
        return self._run(partial(_ask, name, arguments), np.add)

    def largest(self, name: str, *arguments: Any) -> Any:
        """Take the greatest of what a method of `Share` gives."""
        return self._run(partial(_ask, name, arguments), np.maximum)

    def score_scatter(self, params: Floats, clustering: int | None) -> tuple[int, Any]:
        """Count any clusters, and sum the outer products of their scores or else of the rows'."""
        if clustering is not None:
            return self._cluster_scatter(partial(_cluster_scores, params, clustering))
        return 0, self.total("matrix", "scatter", params)

    def _run(self, work: Callable[[Part], Any], merge: Callable[[Any, Any], Any]) -> Any:
        return self._plan.run(self._partitions, work, merge)

    def _cluster_scatter(self, work: Callable[[Part], tuple[Array, Floats]]) -> tuple[int, Any]:
        _, scores = self._run(work, merge_clusters)
        check_cluster_count(len(scores))
        return len(scores), scores.T @ scores


def clusters_of(part: Part, clustering: int) -> tuple[Array, Array]:
    """Return the partition's clusters, and the position among them of each row in use."""
    rows = part.problem.data.rows
    ways = list(subsets(part.problem.data.cluster_ways()))[clustering]
    codes, used = Vector(take(crossed(ways), rows)).labels()
    member = np.empty(len(used), np.intp)
    member[codes] = np.arange(len(codes)) if rows is None else rows
    columns = [np.fromiter(way.levels, object)[way.codes[member]] for way in ways]
    labels = columns[0] if len(ways) == 1 else np.fromiter(zip(*columns, strict=True), object)
    return labels, codes.astype(np.intp)


def _ask(name: str, arguments: tuple[Any, ...], part: Part) -> Any:
    return getattr(part.share(), name)(*arguments)


def _cluster_scores(params: Floats, clustering: int, part: Part) -> tuple[Array, Floats]:
    labels, codes = clusters_of(part, clustering)
    return labels, part.share().score_sums(params, codes, len(labels))


def merge_clusters(a: tuple[Array, Floats], b: tuple[Array, Floats]) -> tuple[Array, Floats]:
    """Add up two partitions' scores by their clusters' labels."""
    try:
        sorted((a[0][0], b[0][0]))
    except TypeError:
        raise InputError("cluster mixes numbers and text; convert it to one type") from None
    place_of = dict(zip(a[0].tolist(), count()))
    places = np.fromiter(map(place_of.get, b[0].tolist(), repeat(-1)), np.intp, len(b[0]))
    is_new = places < 0
    scores = np.vstack([a[1], b[1][is_new]])
    scores[places[~is_new]] += b[1][~is_new]
    return np.append(a[0], b[0][is_new]), scores

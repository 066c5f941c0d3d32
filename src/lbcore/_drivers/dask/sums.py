"""The rounds that an objective of independent rows asks for."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from lbcore._core.design.basis import Basis
from lbcore._core.objectives.pooled.share import group_sums
from lbcore._data.arrays import Array, Floats, take
from lbcore._data.options import check_cluster_count
from lbcore._drivers.dask.plan import Part, Plan
from lbcore._drivers.dask.rounds import Partitions
from lbcore._errors import InputError


class PartitionSums:
    """Sums over the partitions, in the plan's units. `totals` are as `Share.totals` has them."""

    def __init__(self, partitions: Partitions, plan: Plan, totals: Floats) -> None:
        self._partitions, self._plan, self._totals = partitions, plan, totals
        self.units = plan.units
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

    def score_scatter(self, params: Floats, is_clustered: bool) -> Any:
        """Sum the outer products of the rows' scores, or of each cluster's total."""
        if is_clustered:
            return self._cluster_scatter(partial(_cluster_scores, params))
        return self.total("matrix", "scatter", params)

    def _run(self, work: Callable[[Part], Any], merge: Callable[[Any, Any], Any]) -> Any:
        return self._plan.run(self._partitions, work, merge)

    def _cluster_scatter(self, work: Callable[[Part], tuple[Array, Floats]]) -> Any:
        _, scores = self._run(work, _merge_clusters)
        check_cluster_count(len(scores))
        return scores.T @ scores


def clusters_of(part: Part) -> tuple[Array, Array]:
    """Return the partition's clusters, and the position among them of each row in use."""
    codes, levels = part.problem.data.labels("cluster")
    return np.fromiter(levels, object, len(levels)), take(codes, part.problem.data.rows).astype(
        np.intp
    )


def _ask(name: str, arguments: tuple[Any, ...], part: Part) -> Any:
    return getattr(part.share(), name)(*arguments)


def _cluster_scores(params: Floats, part: Part) -> tuple[Array, Floats]:
    labels, codes = clusters_of(part)
    residuals = part.share().residuals(params)
    return labels, np.hstack([group_sums(part.design, r, codes, len(labels)) for r in residuals])


def _merge_clusters(a: tuple[Array, Floats], b: tuple[Array, Floats]) -> tuple[Array, Floats]:
    try:
        labels, places = np.unique(np.append(a[0], b[0]), return_inverse=True)
    except TypeError:
        raise InputError("cluster mixes numbers and text; convert it to one type") from None
    scores = np.zeros((len(labels), a[1].shape[1]))
    scores[places[: len(a[0])]] = a[1]
    scores[places[len(a[0]) :]] += b[1]
    return labels, scores

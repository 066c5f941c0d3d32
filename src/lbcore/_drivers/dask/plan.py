"""How a worker turns its blocks into a model, and the round that settles the common units."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.base import Design
from lbcore._core.objectives.pooled.columns import impose_units, own_units
from lbcore._core.objectives.pooled.share import Share
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._data.options import Options
from lbcore._drivers.dask.alignment import Blocks
from lbcore._drivers.dask.families import Family, rows_in_use
from lbcore._drivers.dask.reading import CHANGED, Common, PartitionData
from lbcore._drivers.dask.rounds import Partitions
from lbcore._drivers.single import Model
from lbcore._errors import InputError


class Part(NamedTuple):
    """A partition, ready for work."""

    data: PartitionData
    model: Model
    design: Design
    pool: ThreadPool

    def share(self) -> Share:
        """Return the sums of a model of independent rows."""
        weights = self.data.optional("weights")
        return Share(
            self.model.objective(self.design, self.pool, weights=weights, **self.model.arguments)
        )


class Plan(NamedTuple):
    """All that a task is sent, apart from the round's own question."""

    read: Callable[[Blocks], PartitionData]
    family: Family
    common: Common
    settings: dict[str, Any]  # the model's own options
    options: Options
    n_obs: int
    units: Floats | None = None
    has_columns: bool = True

    def run(
        self, partitions: Partitions, work: Callable[[Part], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        """Make a round over the partitions that have rows to use."""
        result = partitions.reduce(partial(self._visit, work), partial(_merge_counted, merge))
        if result is None or result[0] != self.n_obs:
            raise InputError(CHANGED)
        return result[1]

    def _visit(self, work: Callable[[Part], Any], blocks: Blocks) -> tuple[int, Any] | None:
        data = self.read(blocks)
        if not data.n_obs:
            return None
        data.adopt(self.common)
        model = self.family.read(data, self.settings | blocks, self.options)
        parts = data.table.parts if self.has_columns else ()
        design = assemble_design(parts, data.table.n_rows, self.options.intercept)
        if data.rows is not None:
            design = design.view(data.rows)
        if self.units is not None:
            impose_units(design, self.units)
        with ThreadPool(self.options.threads) as pool:
            return data.n_obs, work(Part(data, model, design, pool))


def _merge_counted(merge: Callable[[Any, Any], Any], a: Any, b: Any) -> tuple[int, Any]:
    return a[0] + b[0], merge(a[1], b[1])


class Census(NamedTuple):
    """What the objective needs to know before its first step."""

    model: Model  # with no rows
    has_offset: bool
    found: dict[str, bool]
    totals: Floats  # as `Share.totals`
    summary: Any  # the family's
    units: list[tuple[int, Floats]]  # each partition's number of rows and own choice

    def common_units(self) -> Floats:
        """Return the median choice: as in memory, a power of two and a value of the column."""
        sizes = np.array([size for size, _ in self.units])
        scales, shifts = np.stack([units for _, units in self.units], axis=1)
        scale = _weighted_median(scales, sizes)
        with np.errstate(over="ignore"):
            shift = _weighted_median(shifts / scales, sizes) * scale
        return np.array([scale, np.where(np.isfinite(shift), shift, 0)])


def take_census(partitions: Partitions, plan: Plan) -> Census:
    """Make the second round, and the checks that concern all the rows."""
    census: Census = plan.run(
        partitions, partial(_count, plan.family), partial(_merge, plan.family)
    )
    for complaint, found in census.found.items():
        if not found:
            raise InputError(complaint)
    return census


def _count(family: Family, part: Part) -> Census:
    data, model = part.data, part.model
    rows = rows_in_use(model, data)
    is_cox = "time" in data
    units = own_units(part.design, part.design.intercept or is_cox)
    weight = rows["weights"].sum()
    return Census(
        model._replace(arguments={}),
        "offset" in rows,
        data.found,
        np.array([weight, weight, 0]) if is_cox else part.share().totals(),
        family.summarize(rows),
        [(data.n_obs, units)],
    )


def _merge(family: Family, a: Census, b: Census) -> Census:
    return a._replace(
        found={complaint: found or b.found[complaint] for complaint, found in a.found.items()},
        totals=a.totals + b.totals,
        summary=family.merge(a.summary, b.summary),
        units=a.units + b.units,
    )


def _weighted_median(values: Floats, weights: Any) -> Floats:
    order = np.argsort(values, axis=0, kind="stable")
    middle = np.argmax(2 * weights[order].cumsum(axis=0) >= weights.sum(), axis=0)
    columns = np.arange(values.shape[1])
    median: Floats = values[order[middle, columns], columns]
    return median

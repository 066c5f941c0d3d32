"""How a worker turns its blocks into a model, and the round that settles the common units."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from lbcore._core.design.base import Design
from lbcore._core.design.basis import Basis
from lbcore._core.design.rebased import RebasedDesign
from lbcore._core.objectives.pooled.share import Share, impose_units, own_units
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats, take
from lbcore._data.options import ModelSettings, Options
from lbcore._drivers.dask.alignment import Blocks
from lbcore._drivers.dask.reading import CHANGED, Common, PartitionData
from lbcore._drivers.dask.rounds import Partitions
from lbcore._errors import InputError
from lbcore._models.problem import Problem, new_problem
from lbcore._models.spec import RegressionSpec, Response


class Part(NamedTuple):
    """A partition, ready for work."""

    problem: Problem
    design: Design
    pool: ThreadPool
    ancillary: float | None

    def share(self) -> Share:
        """Return the sums of a model of independent rows."""
        return Share(self.problem.objective_on(self.design, self.pool), self.ancillary)

    def arguments(self) -> dict[str, Any]:
        """Return the objective's arguments that are not None, on the rows in use.

        There are always weights, and they include the frequencies.
        """
        data = self.problem.data
        arguments = self.problem.response.arguments | {"weights": data.optional("weights")}
        used = {"weights": np.ones(data.n_obs)} | {
            name: take(value, data.rows) if isinstance(value, np.ndarray) else value
            for name, value in arguments.items()
            if value is not None
        }
        if "frequencies" in used:
            used["weights"] = used["weights"] * used["frequencies"]
        return used


class Plan(NamedTuple):
    """All that a task is sent, apart from the round's own question."""

    read: Callable[[Blocks], PartitionData]
    spec: RegressionSpec
    common: Common
    own: ModelSettings
    options: Options  # with no ridge, which is added once to the sums
    n_obs: int
    units: Floats | None = None
    basis: Basis | None = None
    has_columns: bool = True
    ancillary: float | None = None

    def run(
        self, partitions: Partitions, work: Callable[[Part], Any], merge: Callable[[Any, Any], Any]
    ) -> Any:
        """Make a round over the partitions that have rows to use."""
        n_obs, result = self.run_counting(partitions, work, merge)
        if n_obs != self.n_obs:
            raise InputError(CHANGED)
        return result

    def run_counting(
        self, partitions: Partitions, work: Callable[[Part], Any], merge: Callable[[Any, Any], Any]
    ) -> tuple[int, Any]:
        """As `run`, where the number of those rows is yet to be found; return that too."""
        result = partitions.reduce(partial(self._visit, work), partial(_merge_counted, merge))
        return result or (0, None)

    def _visit(self, work: Callable[[Part], Any], blocks: Blocks) -> tuple[int, Any] | None:
        data = self.read(blocks)
        if not data.n_obs:
            return None
        data.adopt(self.common)
        response = self.spec.read_response(data, self.own)
        problem = new_problem(self.spec, data, self.options, response)
        design = (problem if self.has_columns else problem.without_columns()).design()
        if self.units is not None:
            impose_units(design, self.units)
        if self.basis is not None:
            design = RebasedDesign(design, self.basis)
        with ThreadPool(self.options.threads) as pool:
            return data.n_repeated, work(Part(problem, design, pool, self.ancillary))


def _merge_counted(merge: Callable[[Any, Any], Any], a: Any, b: Any) -> tuple[int, Any]:
    return a[0] + b[0], merge(a[1], b[1])


class Census(NamedTuple):
    """What the objective needs to know before its first step."""

    response: Response  # with no arguments
    has_offset: bool
    found: dict[str, bool]
    totals: Floats  # as `Share.totals`
    summary: Any  # the spec's
    units: list[tuple[int, Floats]]  # each partition's number of rows and own choice

    def common_units(self) -> Floats:
        """Return the median choice: as in memory, a power of two and a value of the column."""
        sizes = np.array([size for size, _ in self.units])
        scales, shifts, is_float32 = np.stack([units for _, units in self.units], axis=1)
        scale = _weighted_median(scales, sizes)
        with np.errstate(over="ignore"):
            shift = _weighted_median(shifts / scales, sizes) * scale
        return np.array([scale, np.where(np.isfinite(shift), shift, 0), is_float32.max(axis=0)])


def take_census(partitions: Partitions, plan: Plan) -> Census:
    """Make the second round, and the checks that concern all the rows."""
    census: Census = plan.run(partitions, _count, partial(_merge, plan.spec))
    for complaint, found in census.found.items():
        if not found:
            raise InputError(complaint)
    return census


def _count(part: Part) -> Census:
    spec, data, arguments = part.problem.spec, part.problem.data, part.arguments()
    weight = arguments["weights"].sum()
    return Census(
        part.problem.response._replace(arguments={}),
        "offset" in arguments,
        cast(PartitionData, data).found,
        part.share().totals() if spec.adds_up else np.array([weight, weight, 0, 0, 0, 0]),
        spec.summarize(arguments),
        [(data.n_obs, own_units(part.design, part.design.intercept or spec.absorbs_intercept))],
    )


def _merge(spec: RegressionSpec, a: Census, b: Census) -> Census:
    return a._replace(
        found={complaint: found or b.found[complaint] for complaint, found in a.found.items()},
        totals=a.totals + b.totals,
        summary=spec.merge(a.summary, b.summary),
        units=a.units + b.units,
    )


def _weighted_median(values: Floats, weights: Any) -> Floats:
    order = np.argsort(values, axis=0, kind="stable")
    middle = np.argmax(2 * weights[order].cumsum(axis=0) >= weights.sum(), axis=0)
    columns = np.arange(values.shape[1])
    median: Floats = values[order[middle, columns], columns]
    return median

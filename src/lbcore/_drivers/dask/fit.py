"""A regression on partitions: survey them, then fit a pooled objective in the ordinary way."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.objectives.pooled.cox import PooledCox
from lbcore._core.objectives.pooled.objective import Pooled
from lbcore._data.arrays import Codes, Floats
from lbcore._data.data import FitData
from lbcore._data.machine import require_memory
from lbcore._data.options import check_choice, check_flag
from lbcore._data.table import Table
from lbcore._data.vectors import Vector
from lbcore._drivers.dask.cox import CoxSums
from lbcore._drivers.dask.formulas import with_formula
from lbcore._drivers.dask.plan import Plan, take_census
from lbcore._drivers.dask.reading import PartitionData, blank_table
from lbcore._drivers.dask.rounds import Partitions
from lbcore._drivers.dask.sets import keep_together
from lbcore._drivers.dask.sums import PartitionSums
from lbcore._drivers.dask.survey import Survey, survey
from lbcore._drivers.single import fit_regression
from lbcore._errors import InputError
from lbcore._models.problem import Call, Problem, new_problem
from lbcore._models.spec import ObjectiveType
from lbcore._results.fit import Fit

_HESSIAN_COPIES = 4
_TIME_TABLES = 8  # of event times by columns, held at once while they are merged


class _Outline(FitData):
    """The data's schema, counts and arguments, over pseudo-observations."""

    def __init__(self, found: Survey, table: Table, names: Iterable[str], weights: Any) -> None:
        self.table = table
        self.rows = None
        self.n_obs, self.n_dropped = found.n_obs, found.n_dropped
        self._n_ways = found.n_ways
        # `n_obs` and the pseudo-observations' weights include the frequencies already.
        kept = (name for name in names if name != "frequencies")
        self._vectors = dict.fromkeys(kept, Vector(np.zeros(table.n_rows)))
        self._vectors["weights"] = Vector(weights)

    def clusters(self) -> Codes | None:
        """Each clustering's own number. Its labels are counted when their scores are pooled."""
        return np.arange((1 << self._n_ways) - 1, dtype=np.int32)[:, None] if self._n_ways else None


def fit_partitions(call: Call) -> Fit:
    """Return the fit that the same call would give with all the rows in memory."""
    spec, missing = call.spec, call.settings.missing
    check_choice("missing", missing, ("raise", "drop"))
    if check_flag("firth", call.own.firth):
        raise InputError("firth=True needs the rows in memory; compute the Dask collection first")
    partitions = Partitions({"X": call.X, **call.rows})
    read = partial(PartitionData, missing=missing, matrix_y=spec.by_class)
    found = survey(partitions, read, partial(spec.labelled, call.own))
    found = found._replace(common=with_formula(found.common, call.draft, partitions, read))

    outline = _Outline(found, blank_table(found.common.schema, 0), call.rows, np.zeros(0))
    classes = found.common.levels.get("y", ())
    n_classes = len(classes) or found.n_responses
    options = call.read_options(outline, n_classes if spec.by_class else None, classes)
    if options.l1 is not None:
        size = (n_classes if spec.by_class else 1) * (len(options.l1) + 1)
        require_memory(
            _HESSIAN_COPIES * 8 * size**2,
            f"the Hessian of {size:,} parameters, which l1 needs on Dask collections",
            "pass l2= alone, or compute the arguments first",
        )
    schema = outline.table.schema
    # Dask keeps the cores busy with several partitions at a time.
    local = options._replace(
        threads=call.settings.threads or 1, l2=None, start=None, progress=False
    )
    plan = Plan(read, spec, found.common._replace(schema=schema), call.own, local, found.n_obs)
    if spec.set_argument in call.rows:
        keep_together(partitions, spec.set_argument)
    levels = None
    if "absorb" in call.rows:
        from lbcore._drivers.dask.absorbed import settle_levels

        plan, levels = settle_levels(partitions, plan)
    census = take_census(partitions, plan)
    plan = plan._replace(units=census.common_units())

    arguments = spec.pseudo_observations(census.summary, census.has_offset)
    weights = arguments.pop("weights")
    data = _Outline(found, blank_table(schema, len(weights)), call.rows, weights)
    fields = census.response.fields | spec.summary_fields(census.summary)
    response = census.response._replace(arguments=arguments, fields=fields)
    problem = new_problem(spec, data, options, response)
    if levels is not None:
        from lbcore._drivers.dask.absorbed import fit_absorbed_partitions

        return fit_absorbed_partitions(problem, partitions, plan, levels, census.totals)
    pooled = _pooled_objective(problem, partitions, plan, census.totals)
    return fit_regression(problem._replace(objective_type=pooled))


def _pooled_objective(
    problem: Problem, partitions: Partitions, plan: Plan, totals: Floats
) -> ObjectiveType:
    """Partitions exchange plain sums or, where those do not add up, sums over risk sets."""
    if problem.spec.adds_up:
        sums = PartitionSums(partitions, plan, totals)
        return partial(Pooled, model=problem.objective_type, partitions=sums)
    n_times = problem.data.table.n_rows
    require_memory(
        _TIME_TABLES * 8 * n_times * problem.width,
        f"sums of {problem.width:,} columns at {n_times:,} event times",
        "round the times to fewer distinct values",
    )
    return partial(PooledCox, partitions=CoxSums(partitions, plan, totals))

"""A regression on partitions: survey them, then fit a pooled objective in the ordinary way."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.objectives.pooled.cox import PooledCox
from lbcore._core.objectives.pooled.objective import Pooled
from lbcore._data.arrays import Codes
from lbcore._data.data import FitData
from lbcore._data.machine import require_memory
from lbcore._data.options import check_choice, check_flag
from lbcore._data.table import Table
from lbcore._data.vectors import Vector
from lbcore._drivers.dask.cox import CoxSums
from lbcore._drivers.dask.families import FAMILIES, Family
from lbcore._drivers.dask.plan import Plan, take_census
from lbcore._drivers.dask.reading import PartitionData, blank_table
from lbcore._drivers.dask.rounds import Partitions
from lbcore._drivers.dask.sums import PartitionSums
from lbcore._drivers.dask.survey import Survey, survey
from lbcore._drivers.single import Model, fit_regression, shared_options
from lbcore._errors import InputError

_ROW_ARGUMENTS = (
    *("X", "y", "time", "event", "entry", "strata"),
    *("trials", "exposure", "weights", "offset", "cluster"),
)
_REQUIRED = ("X", "y", "time", "event")
_SETTINGS = ("positive", "reference", "ties")
_HESSIAN_COPIES = 4
_TIME_TABLES = 8  # of event times by columns, held at once while they are merged


class _Outline(FitData):
    """The data's schema, counts and arguments, over made-up rows."""

    def __init__(self, found: Survey, table: Table, names: Iterable[str], weights: Any) -> None:
        self.table = table
        self.rows = None
        self.n_obs, self.n_dropped = found.n_obs, found.n_dropped
        self._vectors = dict.fromkeys(names, Vector(np.zeros(table.n_rows)))
        self._vectors["weights"] = Vector(weights)

    def clusters(self) -> Codes | None:
        """Stand in for the labels, which are counted when their scores are pooled."""
        return self.labels("cluster").codes if "cluster" in self else None


def fit_partitions(fit_type: Any, given: dict[str, Any]) -> Any:
    """Return the fit that the same call would give with all the rows in memory."""
    family = FAMILIES[fit_type]
    check_choice("missing", given["missing"], ("raise", "drop"))
    if check_flag("firth", given.get("firth", False)):
        raise InputError("firth=True needs the rows in memory; compute the Dask collection first")
    arguments = _row_arguments(given)
    partitions = Partitions(arguments)
    read = partial(PartitionData, missing=given["missing"], matrix_y=family.matrix_y)
    found = survey(partitions, read, family.labelled(given))

    outline = _Outline(found, blank_table(found.common.schema, 0), arguments, np.zeros(0))
    n_classes = len(found.common.levels.get("y", ())) or found.n_responses
    options = shared_options(
        outline,
        family.methods,
        {"intercept": False} | given,
        n_classes if family.matrix_y else None,
    )
    if options.l1 is not None:
        size = n_classes * (len(options.l1) + 1) if family.matrix_y else len(options.l1) + 1
        require_memory(
            _HESSIAN_COPIES * 8 * size**2,
            f"the Hessian of {size:,} parameters, which l1 needs on Dask collections",
            "pass l2= alone, or compute the arguments first",
        )
    schema = outline.table.schema
    plan = Plan(
        read,
        family,
        found.common._replace(schema=schema),
        {name: given[name] for name in _SETTINGS if name in given},
        # Dask keeps the cores busy with several partitions at a time.
        options._replace(threads=given["threads"] or 1, start=None, progress=False),
        found.n_obs,
    )
    model, weights = _pooled_model(partitions, plan, family)
    table = blank_table(schema, len(weights))
    return fit_regression(fit_type, model, _Outline(found, table, arguments, weights), options)


def _row_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """Return those that were given, X first."""
    names = (name for name in _ROW_ARGUMENTS if name in given)
    return {name: given[name] for name in names if given[name] is not None or name in _REQUIRED}


def _pooled_model(partitions: Partitions, plan: Plan, family: Family) -> tuple[Model, Any]:
    """Return the model on the family's made-up rows, and their weights."""
    census = take_census(partitions, plan)
    plan = plan._replace(units=census.common_units())
    arguments = family.pseudo_observations(census.summary, census.has_offset)
    weights = arguments.pop("weights")
    if "time" not in arguments:
        arguments |= {
            "model": census.model.objective,
            "partitions": PartitionSums(partitions, plan, census.totals),
        }
        return census.model._replace(objective=Pooled, arguments=arguments), weights
    width = len(plan.common.schema.names)
    require_memory(
        _TIME_TABLES * 8 * len(weights) * width,
        f"sums of {width:,} columns at {len(weights):,} event times",
        "round the times to fewer distinct values",
    )
    arguments["partitions"] = CoxSums(partitions, plan, census.totals)
    return census.model._replace(objective=PooledCox, arguments=arguments), weights

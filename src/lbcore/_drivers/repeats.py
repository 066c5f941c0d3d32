"""Fit rows that are repeated only once, with their number as a frequency."""

from typing import Any

import numpy as np

from lbcore._core.design.repeats import find_repeats
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Array
from lbcore._data.table import Factor
from lbcore._models.problem import Problem

_FEWEST_ROWS = 5000
_MOST_COLUMNS = 100
# Any other argument, such as the clusters, would tell equal rows apart.
_MERGED = frozenset(("y", "weights", "frequencies", "offset", "trials", "exposure"))


def without_repeats(problem: Problem, pool: ThreadPool) -> Problem:
    """Return a problem with the same objective; on fewer rows, if most are repeats.

    It serves only to build objectives: its data have no argument but the weights.
    """
    data, table = problem.data, problem.data.table
    if not (
        data.n_obs >= _FEWEST_ROWS
        and problem.spec.separable_rows
        and len(table.schema.columns) <= _MOST_COLUMNS
        and data.has_only(_MERGED)
        and all(isinstance(part, np.ndarray | Factor) for part in table.own_parts)
    ):
        return problem
    arguments = problem.response.arguments | {"weights": data.optional("weights")}
    frequencies = arguments.pop("frequencies", None)
    by_row = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    columns = list(map(_as_matrix, (*table.own_parts, *by_row.values())))
    if (found := find_repeats(columns, data.rows, frequencies, pool)) is None:
        return problem
    rows, arguments["frequencies"] = found
    arguments |= {name: values.take(rows, axis=0) for name, values in by_row.items()}
    data = data.with_weights(arguments.pop("weights"))
    data.table, data.rows, data.n_obs = table.take(rows), None, len(rows)
    return problem._replace(data=data).with_arguments(arguments)


def _as_matrix(part: Any) -> Array:
    values: Array = part.codes if isinstance(part, Factor) else part
    return values[:, None] if values.ndim == 1 else values

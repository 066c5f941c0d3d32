"""Fits on Dask collections. Importing this package does not import Dask."""

import sys
from collections.abc import Mapping
from typing import Any, TypeVar, cast

from lbcore._data.arrays import is_instance
from lbcore._errors import InputError

FitT = TypeVar("FitT")

_COLLECTIONS = (
    ("dask.array", "Array"),
    ("dask.dataframe", "DataFrame"),
    ("dask.dataframe", "Series"),
)


def is_dask(value: object) -> bool:
    """Tell whether a value is a Dask array, data frame or series."""
    return hasattr(type(value), "__dask_graph__") and any(
        is_instance(value, *name) for name in _COLLECTIONS
    )


def holds_dask(given: Mapping[str, Any]) -> bool:
    """Tell whether any of a call's arguments is a Dask collection."""
    if "dask" not in sys.modules:
        return False
    y = given.get("y")  # a batch of Cox models takes a pair
    values = (*given.values(), *(y if isinstance(y, tuple | list) and len(y) == 2 else ()))
    return any(is_dask(value) for value in values if value is not None)


def fit_pooled(fit_type: type[FitT], given: Mapping[str, Any]) -> FitT:
    """Do the work of the fit_* function that was given these arguments."""
    from lbcore._drivers.dask.fit import fit_partitions

    return cast(FitT, fit_partitions(fit_type, dict(given)))


def spread_batch(given: Mapping[str, Any]) -> Any:
    """Do the work of `fit_many` or `fit_screen`, but issue no warning."""
    from lbcore._drivers.dask.groups import fit_groups
    from lbcore._drivers.dask.screen import screen_columns

    if given["progress"] is not False:
        raise InputError(
            "progress cannot follow a batch on Dask collections; leave it out, and use Dask's "
            "dashboard or its ProgressBar"
        )
    # Dask keeps the cores busy with several tasks at a time.
    given = {**given, "threads": 1 if given["threads"] is None else given["threads"]}
    return screen_columns(given) if "candidates" in given else fit_groups(given)

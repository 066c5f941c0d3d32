"""Fits on Dask collections. Importing this package does not import Dask."""

import sys
from collections.abc import Mapping
from typing import Any, TypeVar, cast

from lbcore._inputs.arrays import is_instance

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
    return "dask" in sys.modules and any(is_dask(v) for v in given.values() if v is not None)


def fit_pooled(fit_type: type[FitT], given: Mapping[str, Any]) -> FitT:
    """Do the work of the fit_* function that was given these arguments."""
    from lbcore._dask.fit import fit_partitions

    return cast(FitT, fit_partitions(fit_type, dict(given)))

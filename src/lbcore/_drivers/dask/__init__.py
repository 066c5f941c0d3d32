"""Fits on Dask collections. Importing this package does not import Dask."""

import sys

from lbcore._data.arrays import is_instance
from lbcore._errors import InputError
from lbcore._models.problem import Call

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


def holds_dask(*values: object) -> bool:
    """Tell whether any of the values is a Dask collection."""
    return "dask" in sys.modules and any(map(is_dask, values))


def for_tasks(call: Call) -> Call:
    """Return a batch's call as each of Dask's tasks is to make it."""
    if call.settings.progress is not False:
        raise InputError(
            "progress cannot follow a batch on Dask collections; leave it out, and use Dask's "
            "dashboard or its ProgressBar"
        )
    # Dask keeps the cores busy with several tasks at a time.
    threads = 1 if call.settings.threads is None else call.settings.threads
    return call._replace(settings=call.settings._replace(threads=threads))

"""Rows with their response, given to a model that is already fitted."""

from typing import Any

import numpy as np

from lbcore._data.arrays import first_row
from lbcore._data.data import FitData
from lbcore._data.frames import check_indexes
from lbcore._data.schema import Schema
from lbcore._data.scoring import read_new_rows
from lbcore._data.table import DROP_REMEDY, nonfinite_error


def read_for_fit(X: Any, schema: Schema, missing: str, vectors: dict[str, Any]) -> FitData:
    """Read X as for scoring, and the rest as for fitting."""
    table, lacks_level = read_new_rows(X, schema, missing="nan", unseen="raise")
    check_indexes({"X": X, **vectors})
    placeholder = np.zeros(table.n_rows)
    for incomplete in (lacks_level, table.missing_rows()) if missing == "drop" else ():
        if incomplete is not None:
            placeholder[incomplete] = np.nan
    data = FitData(placeholder, missing=missing, **vectors)
    if lacks_level is not None and (row := first_row(lacks_level, data.rows)) is not None:
        raise nonfinite_error("X", f"row {row}", np.nan, DROP_REMEDY)
    data.table = table
    return data

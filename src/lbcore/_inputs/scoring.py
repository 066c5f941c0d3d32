"""Read new rows the way that a fit's own table was read."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._errors import InputError
from lbcore._inputs.arrays import Floats, Mask, first_row
from lbcore._inputs.data import check_indexes, read_aligned
from lbcore._inputs.options import check_choice
from lbcore._inputs.reading import read_table, to_matrix
from lbcore._inputs.schema import Schema
from lbcore._inputs.table import Table, nonfinite_error

NAN_REMEDY = 'fill it in, or pass missing="nan" to get NaN for such rows'


class NewRows(NamedTuple):
    """A table laid out as the fit's."""

    table: Table
    blank: Mask | None  # rows whose result must be NaN, whatever the core makes of them


def read_new_rows(X: Any, schema: Schema, *, missing: str, unseen: str) -> NewRows:
    """Read X for scoring."""
    check_choice("missing", missing, ("raise", "nan"))
    check_choice("unseen", unseen, ("raise", "nan", "reference"))
    array, masked = to_matrix(X, "X", len(schema.columns))
    if array.shape[1] != len(schema.columns):
        raise InputError(
            f"X has {array.shape[1]} columns, but the model was fitted on {len(schema.columns)}; "
            "pass the same columns in the same order"
        )
    table = read_table(array if masked is None else np.ma.array(array, mask=masked))
    return NewRows(table._replace(schema=schema), None)


def read_new_numbers(
    value: Any, name: str, X: Any, n_rows: int, *, fitted_with: bool, missing: str
) -> Floats | None:
    """Read an offset or exposure for scoring. One number stands for every row."""
    if value is None:
        if fitted_with:
            raise InputError(f"the model was fitted with {name}; pass {name}= for these rows too")
        return None
    if isinstance(value, int | float | np.number):
        value = np.full(n_rows, value)
    numbers = read_aligned(value, name, n_rows).values
    check_indexes({"X": X, name: value})
    if missing == "raise" and (row := first_row(~np.isfinite(numbers))) is not None:
        raise nonfinite_error(name, f"row {row}", numbers[row], NAN_REMEDY)
    return numbers

"""Read X, in whatever form it comes, as a table."""

from typing import Any

import numpy as np

from lbcore._errors import InputError
from lbcore._inputs.arrays import NUMBER_KINDS, Array, Mask, to_array, to_core_dtype
from lbcore._inputs.schema import unnamed_schema
from lbcore._inputs.table import Table
from lbcore._inputs.vectors import array_vector


def read_table(X: Any, argument: str = "X") -> Table:
    """Read X without scanning it for NaN, and without a copy where its type allows."""
    matrix = _number_matrix(*to_matrix(X, argument), argument)
    n_rows, n_columns = matrix.shape
    return Table(n_rows, unnamed_schema(n_columns), (matrix,) if n_columns else (), argument)


def to_matrix(X: Any, argument: str, width: int = 1) -> tuple[Array, Mask | None]:
    """Return X and its mask in two dimensions. A flat X is one column, or else one row."""
    array, masked = to_array(X, argument)
    if array.ndim == 2:
        return array, masked
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is {X!r:.60}"
        raise InputError(f"{argument} {found}; pass a table of rows and columns")
    shape = (len(array), width) if width == 1 or not len(array) else (1, len(array))
    return array.reshape(shape), None if masked is None else masked.reshape(shape)


def _number_matrix(array: Array, masked: Mask | None, argument: str) -> Array:
    if array.dtype.kind in NUMBER_KINDS:
        return to_core_dtype(array if masked is None else np.where(masked, np.nan, array))
    matrix = np.empty(array.shape, order="F")
    for j, name in enumerate(unnamed_schema(array.shape[1]).columns):
        where = f"{argument} column {name!r}"
        vector = array_vector(array[:, j], None if masked is None else masked[:, j], where)
        matrix[:, j] = vector.numbers(where)
    return matrix

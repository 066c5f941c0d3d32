"""Read X, in whatever form it comes, as a table."""

from typing import Any

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS, Array, Mask, to_array, to_core_dtype
from lbcore._data.columns import join_adjacent, read_column
from lbcore._data.frames import Frame, as_frame, check_item_order, check_unique
from lbcore._data.schema import Schema, unnamed_schema
from lbcore._data.sparse import is_sparse, read_sparse
from lbcore._data.table import Table
from lbcore._data.vectors import array_vector
from lbcore._errors import InputError


def read_table(X: Any, argument: str = "X") -> Table:
    """Read X without scanning it for NaN, and without a copy where its type allows."""
    if type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind in NUMBER_KINDS:  # the usual case
        return matrix_table(to_core_dtype(X), unnamed_schema(X.shape[1]), argument)
    if isinstance(X, Table):
        return X
    if (frame := as_frame(X, argument)) is not None:
        return _frame_table(frame)
    if is_sparse(X):
        matrix = read_sparse(X, argument)
    else:
        matrix = number_matrix(*to_matrix(X, argument), argument)
        check_item_order(X, argument)
    return matrix_table(matrix, unnamed_schema(matrix.shape[1]), argument)


def read_rows_to_fit(X: Any, argument: str = "X") -> Table:
    """As `read_table`, but refuse a table without rows."""
    table = read_table(X, argument)
    if not table.n_rows:
        raise InputError(f"{argument} has no rows; a fit needs at least one")
    return table


def matrix_table(matrix: Any, schema: Schema, argument: str) -> Table:
    """Wrap a dense or sparse matrix of numbers."""
    return Table(matrix.shape[0], schema, (matrix,) if matrix.shape[1] else (), argument)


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


def number_matrix(array: Array, masked: Mask | None, argument: str) -> Array:
    """Return a matrix as numbers that the core reads, with NaN for what is missing."""
    if array.dtype.kind in NUMBER_KINDS:
        return to_core_dtype(array if masked is None else np.where(masked, np.nan, array))
    matrix = np.empty(array.shape, order="F")
    for j, name in enumerate(unnamed_schema(array.shape[1]).columns):
        where = f"{argument} column {name!r}"
        vector = array_vector(array[:, j], None if masked is None else masked[:, j], where)
        matrix[:, j] = vector.numbers(where, " (or pass a data frame, where text is a factor)")
    return matrix


def _frame_table(frame: Frame) -> Table:
    check_unique(frame.names, frame.argument)
    columns = [read_column(frame.vector(j), frame.where(j)) for j in range(len(frame.names))]
    schema = Schema(frame.names, tuple(levels for _, levels in columns), named=True)
    check_unique(schema.names, frame.argument)
    return Table(frame.n_rows, schema, join_adjacent([part for part, _ in columns]), frame.argument)

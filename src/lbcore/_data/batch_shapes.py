"""Read the three shapes of `fit_many` as one long list of rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, first_row, is_instance, to_array, unrounded
from lbcore._data.batch import BatchData
from lbcore._data.data import read_aligned
from lbcore._data.frames import (
    Frame,
    as_frame,
    check_indexes,
    check_item_order,
    check_order,
    labels_of,
)
from lbcore._data.options import check_choice
from lbcore._data.reading import read_rows_to_fit
from lbcore._data.relations import is_relation
from lbcore._data.series import is_series
from lbcore._data.sparse import is_sparse, read_sparse
from lbcore._data.strata import IN_COLUMNS
from lbcore._data.table import DROP_REMEDY, Table, nonfinite_error
from lbcore._data.vectors import Vector
from lbcore._errors import InputError


def read_batch(
    X: Any, groups: Any, arguments: dict[str, Any], *, missing: str, matrix_y: bool
) -> BatchData:
    """Tell the shape from X and `groups`. `arguments` are those with a value for each row."""
    check_choice("missing", missing, ("raise", "drop"))
    if _is_array(X):
        array = as_array(X, "X")
        check_item_order(X, "X")
        X = array if array.ndim else X
        if array.ndim == 3:
            if groups is not None:
                raise InputError("X is a stack of problems already; leave groups= out")
            count, length, width = X.shape
            table = read_rows_to_fit(X.reshape(count * length, width))
            vectors = read_stacked(arguments, count, length, matrix_y)
            return BatchData(table, vectors, tuple(range(count)), missing=missing)
    table = read_rows_to_fit(X)
    if groups is not None:
        return _read_groups(X, table, groups, arguments, missing, matrix_y)
    count, _ = find_stacks(X, table, arguments, matrix_y)
    vectors = read_stacked(arguments, count, table.n_rows, matrix_y)
    return BatchData(table, vectors, tuple(range(count)), missing=missing, shares_table=True)


def find_stacks(
    X: Any, table: Table, arguments: dict[str, Any], matrix_y: bool
) -> tuple[int, list[str]]:
    """Count the problems that share X, and name the arguments that have a row for each."""
    shapes = {
        name: (value if hasattr(value, "shape") else as_array(value, name)).shape
        for name, value in arguments.items()
        if not _is_shared(name, value)
    }
    for name, shape in shapes.items():
        if not shape:
            raise InputError(f"{name} is {arguments[name]!r:.60}; pass a value for each row")
    stacked = [
        name for name, shape in shapes.items() if _is_stack(name, shape, table.n_rows, matrix_y)
    ]
    if not stacked:
        raise InputError(
            "X and the other arguments describe a single problem; pass groups=, or X with shape "
            "(problems, rows, columns), or y or weights with shape (problems, rows)"
        )
    count = shapes[stacked[0]][0]
    if not count:
        raise InputError(f"{stacked[0]} has no problems; a batch needs at least one")
    check_indexes({"X": X} | {k: () if k in stacked else v for k, v in arguments.items()})
    for name in stacked:
        _check_row_labels(name, arguments[name], X)
        _check_stack(name, shapes[name], count, table.n_rows)
    return count, stacked


def is_stack_of_tables(X: Any) -> bool:
    """Tell whether X has a first axis of problems."""
    return _is_array(X) and as_array(X, "X").ndim == 3


def _read_groups(
    X: Any, table: Table, groups: Any, arguments: dict[str, Any], missing: str, matrix_y: bool
) -> BatchData:
    vectors = {name: read_aligned(v, name, table.n_rows, matrix_y) for name, v in arguments.items()}
    codes, keys = read_aligned(groups, "groups", table.n_rows).labels()
    check_indexes({"X": X, "groups": groups, **arguments})
    if (missing == "raise" or not keys) and (row := first_row(codes < 0)) is not None:
        raise nonfinite_error("groups", f"row {row}", np.nan, DROP_REMEDY)
    return BatchData(table, vectors, keys, missing=missing, codes=codes)


def _check_row_labels(name: str, stack: Any, X: Any) -> None:
    """Refuse a transposed pandas frame whose columns are X's rows in another order."""
    if all(is_instance(frame, "pandas", "DataFrame") for frame in (stack, X)):
        labels, rows = stack.columns, X.index
        if len(labels) == len(rows) and not labels.equals(rows) and labels.isin(rows).all():
            check_order(name, labels_of(stack, name), rows.tolist())


def _check_stack(name: str, shape: tuple[int, ...], count: int, length: int) -> None:
    if shape[:2] != (count, length):
        raise InputError(
            f"{name} has shape {shape}, but there are {count:,} problems of "
            f"{length:,} rows; give it a row for each problem (transpose it if need be)"
        )


def _is_array(X: Any) -> bool:
    return not (is_relation(X) or is_sparse(X)) and as_frame(X, "X") is None


def as_array(value: Any, name: str) -> Array:
    """Return an argument as a dense array, masked where it is missing."""
    if is_sparse(value):
        value = read_sparse(value, name).toarray().astype(value.dtype, copy=False)
    array, masked = to_array(value, name)
    if masked is not None:
        return np.ma.array(array, mask=masked)
    return array if name == "X" else unrounded(value, array)


def _is_shared(name: str, value: Any) -> bool:
    """Whether an argument is of a type that never holds a stack."""
    is_columns = name in IN_COLUMNS and isinstance(value, Mapping)
    return is_columns or isinstance(value, Frame) or is_series(value) or is_relation(value)


def _is_stack(name: str, shape: tuple[int, ...], length: int, matrix_y: bool) -> bool:
    """Whether an argument has a first axis of problems."""
    if matrix_y and name == "offset":
        return len(shape) > 2
    if matrix_y and name == "y" and len(shape) == 2 and shape[0] == length != shape[1]:
        return False  # counts that all the problems share
    if name in IN_COLUMNS and len(shape) == 2 and shape[0] == length != shape[1]:
        return False  # columns that they share
    return len(shape) > 1 and (length == 1 or shape != (length, 1))


def read_stacked(
    arguments: dict[str, Any], count: int, length: int, matrix_y: bool
) -> dict[str, Vector]:
    """Read each argument as the rows of all the problems, one problem after another."""
    vectors, shared = {}, {"X": ()}  # rows are paired with those of X, even if that is a stack
    for name, value in arguments.items():
        array = None if _is_shared(name, value) else as_array(value, name)
        if array is not None and _is_stack(name, array.shape, length, matrix_y):
            _check_stack(name, array.shape, count, length)
            flat = array.reshape(count * length, *array.shape[2:])
            vectors[name] = read_aligned(flat, name, count * length, matrix_y)
        else:
            one = read_aligned(value, name, length, matrix_y)
            if name == "y" and one.values.shape == (length, count):
                raise InputError(
                    f"y has shape {one.values.shape}, and there are {count:,} problems: it may "
                    "hold each one's labels, or counts that they share. Transpose labels; "
                    f"for counts pass np.broadcast_to(y, {(count, *one.values.shape)})"
                )
            shared[name] = value
            vectors[name] = one.tiled(count)
    check_indexes(shared)
    return vectors

"""Data frames and their columns: pandas, polars, pyarrow, DuckDB, dictionaries and records."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import is_instance, to_array, unrounded
from lbcore._data.labels import plain
from lbcore._data.relations import check_fixed_order, fetch_columns, is_relation
from lbcore._data.series import is_series, series_vector
from lbcore._data.sparse import is_sparse
from lbcore._data.vectors import Vector, array_vector, object_labels
from lbcore._errors import InputError, listing


class Frame(NamedTuple):
    """Named columns, each read only when it is asked for."""

    n_rows: int
    names: tuple[str, ...]
    fetch: Callable[[int], Any]
    argument: str

    def vector(self, position: int) -> Vector:
        """Read one column."""
        return read_vector(self.fetch(position), self.where(position), self.n_rows, in_table=True)

    def where(self, position: int) -> str:
        """Name a column in a message."""
        return f"{self.argument} column {self.names[position]!r}"


def as_frame(X: Any, argument: str) -> Frame | None:
    """Return X as a frame, or None if it has no named columns."""
    if isinstance(X, Frame):
        return X
    if isinstance(X, np.ndarray | np.void):
        fields = X.dtype.names
        return None if fields is None else as_frame({name: X[name] for name in fields}, argument)
    if isinstance(X, Mapping) and not is_sparse(X):  # SciPy's DOK format is a dictionary
        columns = [[v] if is_scalar(v) else v for v in X.values()]
        return Frame(len(columns[0]) if X else 0, _names(list(X)), columns.__getitem__, argument)
    if isinstance(X, list | tuple) and X and isinstance(X[0], np.void):
        return as_frame(to_array(X, argument)[0], argument)
    if is_records(X):
        return _records_frame(X, argument)
    if is_instance(X, "pandas", "DataFrame"):  # its labels may repeat, and need not be text
        names = _names(X.columns.to_numpy(object).tolist())
        return Frame(len(X), names, _pandas_columns(X).__getitem__, argument)
    if is_instance(X, "pyarrow", "Table") or is_instance(X, "pyarrow", "RecordBatch"):
        return Frame(X.num_rows, _names(X.schema.names), X.column, argument)
    if is_instance(X, "polars", "DataFrame"):
        return Frame(len(X), _names(X.columns), X.to_series, argument)
    if is_relation(X):
        columns = fetch_columns(X)
        return Frame(len(columns[0]), _names(X.columns), columns.__getitem__, argument)
    if is_instance(X, "polars", "LazyFrame"):
        raise InputError(f"{argument} is a lazy frame; pass {argument}.collect()")
    if is_instance(X, "dask.dataframe", "DataFrame"):  # as an array it would lose its names
        raise InputError(
            f"{argument} is a Dask data frame, which this function does not take; pass "
            f"{argument}.compute(), or apply the function with {argument}.map_partitions"
        )
    if is_series(X):
        name = getattr(X, "name", None)
        return Frame(len(X), _names([0 if name in (None, "") else name]), lambda _: X, argument)
    return None


def read_vector(
    value: Any, argument: str, n_rows: int, *, allow_matrix: bool = False, in_table: bool = False
) -> Vector:
    """Read a sequence or a single column; with `allow_matrix`, n x K numbers too."""
    if type(value) is np.ndarray or isinstance(value, list):
        vector = _sequence_vector(value, argument, allow_matrix)
    elif isinstance(value, Vector):
        vector = value
    elif is_series(value):
        vector = series_vector(value, argument, in_table=in_table)
    elif (frame := as_frame(value, argument)) is None or isinstance(value, Mapping):
        vector = _sequence_vector(value, argument, allow_matrix)
    elif len(frame.names) == 1:
        vector = read_vector(frame.fetch(0), frame.where(0), frame.n_rows, in_table=in_table)
    elif allow_matrix and frame.names:
        columns = [frame.vector(j).numbers(frame.where(j)) for j in range(len(frame.names))]
        vector = Vector(np.column_stack(columns), columns=frame.names)
    else:
        raise InputError(f"{argument} has {len(frame.names)} columns; pass a single one")
    check_length(argument, len(vector.values), n_rows)
    return vector


def is_scalar(value: object) -> bool:
    """Tell one value from a sequence of them."""
    if not hasattr(value, "__len__") or isinstance(value, str | bytes):
        return True
    return getattr(value, "ndim", 1) == 0


def is_records(X: Any) -> bool:
    """Tell whether X is a list of rows that are dictionaries."""
    return isinstance(X, list | tuple) and bool(X) and _is_record(X[0])


def check_length(argument: str, length: int, n_rows: int) -> None:
    """Refuse an argument that has more or fewer rows than X."""
    if length != n_rows:
        raise InputError(
            f"{argument} has length {length}, but X has {n_rows} rows; pass one value per row"
        )


def check_unique(names: Sequence[str], argument: str) -> None:
    """Refuse names that occur twice."""
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(
            f"{argument} has more than one column named {listing(repeated)}; rename or remove them"
        )


def check_indexes(arguments: Mapping[str, Any]) -> None:
    """Refuse pandas objects whose rows are labelled differently, and rows in no fixed order."""
    if "duckdb" in sys.modules:
        check_fixed_order(arguments)
    if "pandas" not in sys.modules:
        return
    indexes = {}
    for name, value in arguments.items():
        if value is None or type(value) is np.ndarray:
            continue
        is_mapping = isinstance(value, Mapping)
        for key, item in value.items() if is_mapping else [(None, value)]:
            if is_instance(item, "pandas", "Series") or is_instance(item, "pandas", "DataFrame"):
                indexes[f"{name}[{key!r}]" if is_mapping else name] = item.index
    first = next(iter(indexes), "")
    for name, index in indexes.items():
        # `equals` also tells nullable from plain types, which does not matter here.
        other = indexes[first]
        if not (index.equals(other) or index.astype(object).equals(other.astype(object))):
            raise InputError(
                f"{first} and {name} have different pandas indexes, so their rows may not "
                f"belong together; align them with {name}.loc[{first}.index], or pass "
                f"{name}.to_numpy() to pair them by position"
            )


def labels_of(value: Any, argument: str) -> tuple[str, ...]:
    """Return a pandas Series' index, a named tuple's fields or a frame's column names, if any."""
    if is_instance(value, "pandas", "Series"):
        return _names(value.index.tolist())
    if isinstance(value, tuple):
        return tuple(getattr(value, "_fields", ()))
    frame = None if is_relation(value) else as_frame(value, argument)
    if frame is not None:
        return frame.names
    columns = getattr(value, "columns", None)  # another library's frame, which is read as an array
    return _names(list(columns)) if isinstance(columns, Iterable) else ()


def check_order(argument: str, labels: Sequence[str], expected: Sequence[Any]) -> None:
    """Refuse values that are read by position when their labels tell of another order."""
    if not labels:
        return
    position = {name: j for j, name in enumerate(_names(list(expected)))}
    places = [position[label] for label in labels if label in position]
    if places != sorted(places):
        raise InputError(
            f"{argument} is read by position, but its labels are in another order than "
            f"{listing(expected)}; put them in that order, or pass an array"
        )


def check_item_order(X: Any, argument: str, expected: Sequence[str] | None = None) -> None:
    """Apply `check_order` to a list of labelled rows or frames, by default against the first."""
    if isinstance(X, list | tuple) and X and (first := labels_of(X[0], argument)):
        for labels in {labels_of(item, argument) for item in X}:
            check_order(argument, labels, expected or first)


def _is_record(row: object) -> bool:
    return isinstance(row, Mapping) and not is_sparse(row)


def _records_frame(rows: Sequence[Any], argument: str) -> Frame:
    """A key that a row lacks is a missing value."""
    for i, row in enumerate(rows):
        if not _is_record(row):
            raise InputError(
                f"{argument} begins with a dictionary, but row {i} is {row!r:.60}; "
                "pass every row as a dictionary"
            )
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def fetch(j: int) -> Any:
        column = [row.get(keys[j]) for row in rows]
        # A tuple is one label, which NumPy would take for a row.
        return np.fromiter(column, object) if tuple in map(type, column) else column

    return Frame(len(rows), _names(keys), fetch, argument)


def _pandas_columns(frame: Any) -> list[Any]:
    # The public way builds a Series for each column, which takes longer than a small fit.
    if hasattr(type(frame), "_iter_column_arrays"):
        return list(frame._iter_column_arrays())
    return [column for _, column in frame.items()]


def _names(labels: list[Any]) -> tuple[str, ...]:
    return tuple(f"x{name}" if isinstance(name, int) else str(name) for name in map(plain, labels))


def _sequence_vector(value: Any, argument: str, allow_matrix: bool) -> Vector:
    array, masked = to_array(value, argument)
    if array.ndim != 1 and (array.ndim != 2 or not (allow_matrix or array.shape[1] == 1)):
        found = f"has shape {array.shape}" if array.ndim else f"is {value!r:.60}"
        raise InputError(f"{argument} {found}; pass a sequence with one value per row")
    if array.ndim == 1:
        flat = array_vector(array, masked, argument)
    else:
        flat = array_vector(array.reshape(-1), None if masked is None else masked.ravel(), argument)
        if array.shape[1] != 1:
            return Vector(flat.numbers(argument).reshape(array.shape))
    if array is not value and masked is None and (items := unrounded(value, array)) is not array:
        return flat._replace(exact=partial(object_labels, items.ravel().tolist(), argument))
    return flat

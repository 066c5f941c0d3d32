"""Data frames and their columns: pandas, polars, pyarrow, and dictionaries of columns."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import is_instance, to_array
from lbcore._data.series import is_series, series_vector
from lbcore._data.sparse import is_sparse
from lbcore._data.vectors import Vector, array_vector, plain
from lbcore._errors import InputError, listing


class Frame(NamedTuple):
    """Named columns, each read only when it is asked for."""

    n_rows: int
    names: tuple[str, ...]
    fetch: Callable[[int], Any]
    argument: str

    def vector(self, position: int) -> Vector:
        """Read one column."""
        return read_vector(self.fetch(position), self.where(position), self.n_rows)

    def where(self, position: int) -> str:
        """Name a column in a message."""
        return f"{self.argument} column {self.names[position]!r}"


def as_frame(X: Any, argument: str) -> Frame | None:
    """Return X as a frame, or None if it has no named columns."""
    if isinstance(X, np.ndarray):
        fields = X.dtype.names
        return None if fields is None else as_frame({name: X[name] for name in fields}, argument)
    if isinstance(X, Mapping) and not is_sparse(X):  # SciPy's DOK format is a dictionary
        columns = [v if hasattr(v, "__len__") and not _is_scalar(v) else [v] for v in X.values()]
        return Frame(len(columns[0]) if X else 0, _names(list(X)), columns.__getitem__, argument)
    if is_instance(X, "pandas", "DataFrame"):  # its labels may repeat, and need not be text
        names = _names(X.columns.to_numpy(object).tolist())
        return Frame(len(X), names, _pandas_columns(X).__getitem__, argument)
    if is_instance(X, "pyarrow", "Table") or is_instance(X, "pyarrow", "RecordBatch"):
        return Frame(X.num_rows, _names(X.schema.names), X.column, argument)
    if is_instance(X, "polars", "DataFrame"):
        return Frame(len(X), _names(X.columns), X.to_series, argument)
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


def read_vector(value: Any, argument: str, n_rows: int, *, allow_matrix: bool = False) -> Vector:
    """Read a sequence or a single column; with `allow_matrix`, n x K numbers too."""
    if type(value) is np.ndarray or isinstance(value, list):
        vector = _sequence_vector(value, argument, allow_matrix)
    elif is_series(value):
        vector = series_vector(value, argument)
    elif (frame := as_frame(value, argument)) is None or isinstance(value, Mapping):
        vector = _sequence_vector(value, argument, allow_matrix)
    elif len(frame.names) == 1:
        vector = frame.vector(0)
    elif allow_matrix and frame.names:
        columns = [frame.vector(j).numbers(frame.where(j)) for j in range(len(frame.names))]
        vector = Vector(np.column_stack(columns), columns=frame.names)
    else:
        raise InputError(f"{argument} has {len(frame.names)} columns; pass a single one")
    if len(vector.values) != n_rows:
        raise InputError(
            f"{argument} has length {len(vector.values)}, but X has {n_rows} rows; "
            "pass one value per row"
        )
    return vector


def check_unique(names: Sequence[str], argument: str) -> None:
    """Refuse names that occur twice."""
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(
            f"{argument} has more than one column named {listing(repeated)}; rename or remove them"
        )


def check_indexes(arguments: Mapping[str, Any]) -> None:
    """Refuse pandas objects whose rows are labelled differently."""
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
    frame = as_frame(value, argument)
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


def _is_scalar(value: object) -> bool:
    return isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0


def _pandas_columns(frame: Any) -> list[Any]:
    # The public way builds a Series for each column, which takes longer than a small fit.
    if hasattr(type(frame), "_iter_column_arrays"):
        return list(frame._iter_column_arrays())
    return [column for _, column in frame.items()]


def _names(labels: list[Any]) -> tuple[str, ...]:
    return tuple(f"x{name}" if isinstance(name, int) else str(name) for name in map(plain, labels))


def _sequence_vector(value: Any, argument: str, allow_matrix: bool) -> Vector:
    array, masked = to_array(value, argument)
    if array.ndim == 1:
        return array_vector(array, masked, argument)
    if array.ndim != 2 or not (allow_matrix or array.shape[1] == 1):
        found = f"has shape {array.shape}" if array.ndim else f"is {value!r:.60}"
        raise InputError(f"{argument} {found}; pass a sequence with one value per row")
    flat = array_vector(array.reshape(-1), None if masked is None else masked.ravel(), argument)
    return flat if array.shape[1] == 1 else Vector(flat.numbers(argument).reshape(array.shape))

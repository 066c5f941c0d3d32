"""Read new rows the way that a fit's own table was read."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS, Codes, Floats, Mask, first_row, is_instance, unrounded
from lbcore._data.columns import join_adjacent, number_column
from lbcore._data.data import read_aligned
from lbcore._data.design_matrices import intercept_first, without_intercept
from lbcore._data.frames import (
    Frame,
    as_frame,
    check_indexes,
    check_item_order,
    check_order,
    check_unique,
    is_records,
    is_scalar,
    labels_of,
)
from lbcore._data.labels import find_level, find_levels, is_mistyped, is_number
from lbcore._data.options import check_choice
from lbcore._data.reading import matrix_table, number_matrix, to_matrix
from lbcore._data.responses import check_class_offsets
from lbcore._data.schema import Schema
from lbcore._data.series import is_series
from lbcore._data.sparse import is_sparse, read_sparse
from lbcore._data.table import NAN_REMEDY, UNSEEN_REMEDY, Factor, Part, Table, nonfinite_error
from lbcore._data.vectors import Labels, Levels, Vector, translated
from lbcore._errors import InputError, listing

MISSING_RULES = ("raise", "nan")
UNSEEN_RULES = ("raise", "nan", "reference")
_FEW_LEVELS = 100
_ROUNDED_TYPES = frozenset((float, datetime, time, timedelta))


class NewRows(NamedTuple):
    """A table laid out as the fit's."""

    table: Table
    blank: Mask | None  # rows whose result must be NaN, whatever the core makes of them


def read_new_rows(
    X: Any, schema: Schema, *, missing: str, unseen: str, threads: int = 1
) -> NewRows:
    """Read X for scoring."""
    check_choice("missing", missing, MISSING_RULES)
    check_choice("unseen", unseen, UNSEEN_RULES)
    table, blank = _read_table(X, schema, missing, unseen)
    if schema.formula is not None:
        from lbcore._data.formula.rows import expand_new_rows

        table, blank = expand_new_rows(table, schema.formula, blank, missing, unseen, threads)
    return NewRows(table, blank)


def column_or_value(value: Any, X: Any, schema: Schema, labels: Levels = ()) -> Any:
    """Beside a formula's table, text that is none of the `labels` may be a column's name."""
    if isinstance(value, str) and schema.formula is not None and value not in labels:
        frame = as_frame(X, "X")
        if frame is not None and value in frame.names:
            return frame.fetch(frame.names.index(value))
    return value


def formula_strata(X: Any, schema: Schema) -> Any:
    """Return the columns of X that are a formula's strata; None if it lacks them, or has none."""
    names = schema.formula.strata if schema.formula else ()
    frame = as_frame(X, "X") if names else None
    if frame is None or not set(names) <= set(frame.names):
        return None
    columns = {name: frame.fetch(frame.names.index(name)) for name in names}
    return columns if len(names) > 1 else columns[names[0]]


def _read_table(X: Any, schema: Schema, missing: str, unseen: str) -> NewRows:
    width = len(schema.columns)
    is_matrix = type(X) is not np.ndarray and (isinstance(X, np.ndarray) or is_sparse(X))
    if is_matrix and len(names := intercept_first(X)) == width + 1:
        X = without_intercept(X, names)  # as it was for the fit
    if is_series(X):
        X = _row_or_column(X, schema)
    if (frame := as_frame(X, "X")) is not None:
        check_indexes({"X": X})
        by_name = schema.named or isinstance(X, Mapping) or is_records(X)
        positions = _match_columns(frame, schema, by_name)
        return _read_columns(frame, positions, schema, missing, unseen)
    if is_sparse(X):
        if schema.has_factors or schema.formula:
            cause = "a formula" if schema.formula else "factors"
            raise InputError(f"X is sparse, but the model has {cause}; pass a data frame")
        matrix = read_sparse(X, "X")
        _check_width(matrix.shape[1], schema)
        return NewRows(matrix_table(matrix, schema, "X"), None)
    array, masked = to_matrix(X, "X", width)
    _check_width(array.shape[1], schema)
    if type(X) is not np.ndarray:
        check_item_order(X, "X", schema.columns)
        check_order("X", labels_of(X, "X"), schema.columns)
    if array.dtype.kind in NUMBER_KINDS and not schema.has_factors:
        return NewRows(matrix_table(number_matrix(array, masked, "X"), schema, "X"), None)
    entries = unrounded(X, array).reshape(array.shape)
    if masked is not None:
        entries = np.ma.array(entries, mask=masked)
    frame = Frame(len(array), schema.columns, lambda j: entries[:, j], "X")
    return _read_columns(frame, list(range(width)), schema, missing, unseen)


def find_codes(vector: Vector, levels: Levels) -> tuple[Codes, Labels]:
    """Return each row's position in a fit's `levels`, or -1; and the rows' own labels."""
    if vector.exact is None and vector.levels is not None and len(vector.levels) <= _FEW_LEVELS:
        own = Labels(vector.values, vector.levels)
    else:
        own = vector.labels()  # without the unused ones
    codes = translated(own.codes, find_levels(own.levels, levels))
    if vector.exact and (codes < 0).any() and set(map(type, levels)) <= _ROUNDED_TYPES:
        # The fit has no more digits than these, and an earlier release may have rounded them.
        codes = np.where(codes < 0, find_codes(vector._replace(exact=None), levels)[0], codes)
    return codes, own


def match_levels(vector: Vector, levels: Levels, where: str, *, missing: str, unseen: str) -> Codes:
    """Code labels by their position in a fit's `levels`; -1 where the result is to be NaN."""
    codes, own = find_codes(vector, levels)
    if not np.count_nonzero(codes < 0):
        return codes
    if missing == "raise" and (row := first_row(own.codes < 0)) is not None:
        raise nonfinite_error(where, f"row {row}", np.nan, NAN_REMEDY)
    is_unseen = (codes < 0) & (own.codes >= 0)
    if (row := first_row(is_unseen)) is not None:
        label = own.levels[own.codes[row]]
        # With a mistake of type, every row would count as unseen.
        if (mistyped := is_mistyped(label, levels)) or unseen == "raise":
            remedy = "convert it to their type" if mistyped else UNSEEN_REMEDY
            raise InputError(
                f"{where} is {label!r} in row {row}, an unseen level: the fit "
                f"knows {listing(levels)}; {remedy}"
            )
    if unseen == "reference":
        codes[is_unseen] = 0
    return codes


def read_new_labels(value: Any, name: str, X: Any, n_rows: int, levels: Levels) -> Vector:
    """Read strata or groups for scoring: a label for each row, or else one for all."""
    if isinstance(value, tuple) and isinstance(levels[0], tuple):
        if all(map(is_scalar, value)) or find_level(value, levels) >= 0:
            return read_aligned(np.fromiter([value], object), name, 1)
    elif isinstance(value, Mapping) and all(map(is_scalar, value.values())):
        return read_aligned(value, name, 1)
    elif is_scalar(value):
        return read_aligned([value], name, 1)
    check_indexes({"X": X, name: value})
    return read_aligned(value, name, n_rows)


def read_new_numbers(
    value: Any,
    name: str,
    X: Any,
    n_rows: int,
    *,
    fitted_with: bool,
    missing: str,
    n_classes: int | None = None,
) -> Floats | None:
    """Read an offset or exposure for scoring. One number stands for every row."""
    if value is None:
        if fitted_with:
            raise InputError(f"the model was fitted with {name}; pass {name}= for these rows too")
        return None
    if is_one := is_number(value) or (type(value) is np.ndarray and not value.ndim):
        value = np.full(n_rows, value)
    numbers = read_aligned(value, name, n_rows, n_classes is not None).values
    if n_classes is not None:
        check_class_offsets(numbers, n_classes)
    if not is_one:
        check_indexes({"X": X, name: value})
    if missing == "raise" and (row := first_row(~np.isfinite(numbers))) is not None:
        raise nonfinite_error(name, f"row {row}", np.sum(numbers[row]), NAN_REMEDY)
    return numbers


def _row_or_column(series: Any, schema: Schema) -> Any:
    """Tell one row, as from `frame.iloc[0]`, from the column of a one-column model."""
    if schema.named and is_instance(series, "pandas", "Series"):
        is_row = len(series) == 1 and series.index[0] in schema.columns
        if is_row or len(schema.columns) > 1:
            check_unique(series.index.tolist(), "X")
            return series.to_dict()
    if len(schema.columns) != 1:
        check_order("X", labels_of(series, "X"), schema.columns)
        return np.asarray(series)
    return {schema.columns[0]: series} if getattr(series, "name", None) in (None, "") else series


def _check_width(width: int, schema: Schema) -> None:
    if width != len(schema.columns):
        raise InputError(
            f"X has {width} columns, but the model was fitted on {len(schema.columns)}; "
            f"pass these, in order: {listing(schema.columns)}"
        )


def _match_columns(frame: Frame, schema: Schema, by_name: bool) -> list[int]:
    """Return the frame's position for each column of the schema."""
    wanted = set(schema.columns)
    if not by_name:
        _check_width(len(frame.names), schema)
        if frame.names != schema.columns and set(frame.names) == wanted:
            raise InputError(
                "the model was fitted without column names, so X is read by position, but its "
                f"columns come as {listing(frame.names)}; put them in order, or pass an array"
            )
        return list(range(len(wanted)))
    check_unique([name for name in frame.names if name in wanted], "X")
    position = {name: j for j, name in enumerate(frame.names)}
    if absent := [name for name in schema.columns if name not in position]:
        raise InputError(
            f"X lacks the column {listing(absent)}, which the model was fitted with; "
            f"add it (X has {listing(frame.names) or 'no columns'})"
        )
    return [position[name] for name in schema.columns]


def _read_columns(
    frame: Frame, positions: list[int], schema: Schema, missing: str, unseen: str
) -> NewRows:
    parts: list[Part] = []
    blank = None
    for j, levels in zip(positions, schema.levels, strict=True):
        vector, where = frame.vector(j), frame.where(j)
        if levels is None:
            parts.append(number_column(vector, where))
            continue
        codes = match_levels(vector, levels, where, missing=missing, unseen=unseen)
        if "nan" in (missing, unseen) and (unknown := codes < 0).any():
            blank = unknown if blank is None else blank | unknown
            codes[unknown] = 0
        parts.append(Factor(codes, len(levels)))
    table = Table(frame.n_rows, schema, join_adjacent(parts), "X")
    return NewRows(table if schema.full_factor is None else table.with_full_factor(), blank)

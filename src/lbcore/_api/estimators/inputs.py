"""What scikit-learn's conventions make of an estimator's arguments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbcore._data.arrays import EXACT_BELOW, Array, Floats, first_row, is_instance
from lbcore._data.data import read_aligned
from lbcore._data.frames import as_frame, read_vector
from lbcore._data.labels import is_number
from lbcore._data.ordered import has_own_order
from lbcore._data.relations import is_relation
from lbcore._data.schema import Schema
from lbcore._data.scoring import match_levels
from lbcore._data.series import is_series
from lbcore._data.vectors import Levels, Vector
from lbcore._errors import InputError, listing, warn
from lbcore._results.prediction import class_labels


def is_positional(X: Any) -> bool:
    """Tell whether X is a frame whose labels are not names to scikit-learn, as only text is."""
    is_frame = is_instance(X, "pandas", "DataFrame")
    return is_frame and not all(isinstance(label, str) for label in X.columns)


def by_position(X: Any, schema: Schema) -> Any:
    """Give a frame's columns the fit's names, in order."""
    frame = None if isinstance(X, Mapping) else as_frame(X, "X")
    if frame is None or frame.names == schema.columns or len(frame.names) != len(schema.columns):
        return X
    return {name: frame.fetch(j) for j, name in enumerate(schema.columns)}


def unused_levels(X: Any, schema: Schema) -> dict[str, Levels]:
    """Return, by column, the levels that X declares but its fit found no rows of."""
    frame, unused = as_frame(X, "X"), {}
    for j, levels in enumerate(schema.levels):
        if frame is not None and levels is not None and (vector := frame.vector(j)).categorical:
            used = set(levels)
            unused[frame.names[j]] = tuple(x for x in vector.levels or () if x not in used)
    return {name: levels for name, levels in unused.items() if levels}


def with_known_levels(X: Any, schema: Schema, unused: Mapping[str, Levels], unseen: str) -> Any:
    """Put the reference level in place of `unused` ones, and of all others if `unseen` says so."""
    if not (unused or unseen == "reference") or (frame := as_frame(X, "X")) is None:
        return X
    factors, recoded = dict(zip(schema.columns, schema.levels, strict=True)), {}
    for j, name in enumerate(frame.names):
        if (levels := factors.get(name)) and (name in unused or unseen == "reference"):
            known = levels + unused.get(name, ())
            vector, where = frame.vector(j), frame.where(j)
            codes = match_levels(vector, known, where, missing="raise", unseen=unseen)
            labels = np.fromiter(levels, object, len(levels))
            recoded[name] = labels[np.where(codes < len(levels), codes, 0)]
    if not recoded:
        return X
    return {name: frame.fetch(j) for j, name in enumerate(frame.names)} | recoded


def class_weighted(class_weight: Any, y: Array, sample_weight: Any) -> Any:
    """Return each row's weight times that of its class."""
    if class_weight is None:
        return sample_weight
    weights = np.ones(len(y))
    if sample_weight is not None:
        weights = read_aligned(sample_weight, "weights", len(y)).values
    if not (np.isfinite(weights) & (weights >= 0)).all():
        return weights  # for the fit to refuse, by their own values
    labels, codes = np.unique(y, return_inverse=True)
    if isinstance(class_weight, Mapping):
        return weights * _given_weights(class_weight, labels.tolist())[codes]
    if not (isinstance(class_weight, str) and class_weight == "balanced"):
        raise InputError(
            f'class_weight is {class_weight!r:.60}; pass None, "balanced" or a dictionary from '
            "classes to weights"
        )
    totals = np.bincount(codes, weights)
    share = totals.sum() / max(np.count_nonzero(totals), 1)
    return weights * share / np.where(totals > 0, totals, 1)[codes]


def ranked(y: Array, given: Any) -> Vector:
    """Return classes in the order that the `given` ones declare, or else sorted."""
    may_declare = is_series(given) or as_frame(given, "y") is not None
    vector = read_vector(given if may_declare else y, "y", len(y))
    if not vector.ordered:
        vector = read_vector(y, "y", len(y))
        if not has_own_order(classes := vector.labels().levels):  # scikit-learn demands text
            message = (
                f"y declares no order, so its classes are ranked as they sort: {listing(classes)}; "
                "pass numbers or an ordered categorical column."
            )
            warn(message, UserWarning)
    return vector._replace(ordered=True)


def _given_weights(given: Mapping[Any, Any], classes: list[Any]) -> Floats:
    # A fold may lack a class, so a stray key is a mistake only if some class lacks a weight.
    stray = [key for key in given if key not in classes]
    if stray and any(label not in given for label in classes):
        raise InputError(
            f"class_weight has the key {listing(stray)}, but the classes of y are "
            f"{listing(classes)}; correct it, or give every class a weight"
        )
    try:
        weights = np.array([float(given.get(label, 1)) for label in classes])
        if (np.isfinite(weights) & (weights >= 0)).all():
            return weights
    except (TypeError, ValueError):
        pass
    raise InputError(f"class_weight is {given!r:.60}; give each class a finite number, 0 or more")


def required(y: Any) -> Any:
    """Refuse a missing target in the words that scikit-learn looks for."""
    if y is None:
        raise InputError("this estimator requires y to be passed, but the target y is None")
    return y


def exact_column(value: Any, argument: str) -> Any:
    """Read a column that scikit-learn would round or cannot read; return any other as it is."""
    if isinstance(value, list | tuple):
        is_long = any(isinstance(item, int) and abs(item) >= EXACT_BELOW for item in value)
        return _exact_array(value, argument, len(value)) if is_long else value
    if isinstance(value, np.ndarray | Mapping) or (frame := as_frame(value, argument)) is None:
        return value
    if len(frame.names) != 1:
        raise InputError(f"{argument} has {len(frame.names)} columns; pass a single one")
    array = _exact_array(frame.fetch(0), argument, frame.n_rows)
    # A frame stays a matrix, of which scikit-learn warns. DuckDB has no other form of column.
    return array if is_series(value) or is_relation(value) else array[:, None]


def _exact_array(column: Any, argument: str, n_rows: int) -> Array:
    vector = read_vector(column, argument, n_rows)
    if vector.levels is None and vector.exact is None:
        return vector.numbers(argument)
    codes, levels = vector.labels()
    if (row := first_row(codes < 0)) is not None:
        raise InputError(f"{argument} is missing (NaN or null) in row {row}; remove the row")
    if vector.levels is None and not all(float(level).is_integer() for level in levels):
        return vector.values  # fractions are not classes, however they are stored
    if levels and all(map(is_number, levels)):
        return class_labels(levels, codes, allow_blank=False)
    is_pandas = is_instance(getattr(column, "dtype", None), "pandas", "CategoricalDtype")
    if vector.categorical and not is_pandas:
        return np.fromiter(levels, object)[codes]
    return np.asarray(column)  # text and times keep the type that scikit-learn gives them


def holds_long_numbers(y: Any) -> bool:
    """Tell whether y holds numbers as objects, which to scikit-learn are not classes."""
    return isinstance(y, np.ndarray) and y.dtype == object and all(map(is_number, y.flat))


def time_and_event(y: Any) -> list[Any]:
    """Take a survival target apart."""
    if (frame := as_frame(required(y), "y")) is not None:
        columns = [frame.fetch(j) for j in range(len(frame.names))]
    else:
        columns = list(np.transpose(y)) if np.ndim(y) == 2 else []
    if len(columns) != 2:
        raise InputError("y needs two columns, time and event; use np.column_stack([time, event])")
    is_event_first = np.asarray(columns[0]).dtype == bool or (frame and frame.names[0] == "event")
    return columns[::-1] if is_event_first else columns

"""Strata, which may come in several columns. Each is then labelled by a tuple."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from lbcore._data.arrays import to_array, unrounded
from lbcore._data.frames import Frame, as_frame, check_length, read_vector
from lbcore._data.series import is_series
from lbcore._data.vectors import Labels, Vector

IN_COLUMNS = ("strata", "cluster", "absorb")  # these may have several columns of labels


def read_strata(value: Any, n_rows: int) -> Vector:
    """Read one column of labels, or several. A row that lacks one of them has no stratum."""
    names, columns = label_columns(value, n_rows, "strata")
    if len(columns) == 1:
        return columns[0]
    return Vector(*cross_labels([column.labels() for column in columns]), columns=names)


def cross_labels(columns: Sequence[Labels]) -> Labels:
    """Label each row by the tuple of its labels."""
    return reduce(_cross, columns, Labels(np.zeros(len(columns[0].codes), np.int32), ((),)))


def label_columns(value: Any, n_rows: int, name: str) -> tuple[tuple[str, ...], list[Vector]]:
    """Return the columns' names, if they have any, and each column by itself."""
    frame = None if is_series(value) else as_frame(value, name) or _matrix_frame(value, name)
    if frame is None or not frame.names:
        return (), [read_vector(value, name, n_rows)]
    check_length(name, frame.n_rows, n_rows)
    columns = [read_vector(frame.fetch(j), frame.where(j), n_rows) for j in range(len(frame.names))]
    return frame.names, columns


def _matrix_frame(value: Any, name: str) -> Frame | None:
    if isinstance(value, list | tuple) and not (value and isinstance(value[0], list | tuple)):
        return None
    array, masked = to_array(value, name)
    if array.ndim != 2 or array.shape[1] < 2:
        return None
    entries = unrounded(value, array) if masked is None else np.ma.array(array, mask=masked)
    names = tuple(f"x{j}" for j in range(array.shape[1]))
    return Frame(len(array), names, lambda j: entries[:, j], name)


def _cross(tuples: Labels, column: Labels) -> Labels:
    """Lengthen each row's tuple by its label in the column."""
    width = len(column.levels)
    pairs = tuples.codes.astype(np.int64) * width + column.codes
    codes, used = Vector(pairs, masked=(tuples.codes < 0) | (column.codes < 0)).labels()
    return Labels(
        codes, tuple((*tuples.levels[k // width], column.levels[k % width]) for k in used)
    )

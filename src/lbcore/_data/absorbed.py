"""The factors that a fit absorbs. Each is a column of labels, or several crossed."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._data.arrays import Floats, Rows
from lbcore._data.frames import Frame, as_frame, check_unique, is_scalar
from lbcore._data.series import is_series
from lbcore._data.strata import cross_labels, label_columns
from lbcore._data.vectors import Labels, Levels, Vector
from lbcore._errors import InputError

# For each factor, the names of its columns. With none, each column is a factor.
AbsorbedTerms: TypeAlias = tuple[tuple[str, ...], ...]

_NAME = "absorb"


class AbsorbedFactor(NamedTuple):
    """A fitted factor. If it crosses columns, its labels are tuples."""

    columns: tuple[str, ...]
    levels: Levels
    effects: Floats

    @property
    def name(self) -> str:
        """As a formula writes it."""
        return ":".join(self.columns)


def absorbed_frame(value: Any, n_rows: int) -> Frame:
    """Return the argument's columns. Without names they are absorb, or absorb0, absorb1, ..."""
    if isinstance(value, str):
        raise InputError(
            f"absorb={value!r:.60} names a column, but X has no named columns; pass the labels"
        )
    name = getattr(value, "name", None) if is_series(value) else None
    if isinstance(name, str) and name:
        return Frame(n_rows, (name,), [value].__getitem__, _NAME)
    if not is_series(value) and (frame := as_frame(value, _NAME)) is not None:
        if not frame.names:
            raise InputError("absorb has no columns; pass some labels, or leave absorb= out")
        check_unique(frame.names, _NAME)
        return frame._replace(argument=_NAME)
    is_list = isinstance(value, list | tuple) and len(value) not in (0, n_rows)
    if is_list and not any(map(is_scalar, value)):
        columns = list(value)
        names = tuple(getattr(column, "name", None) for column in columns)
        if all(isinstance(each, str) and each for each in names) and len(set(names)) == len(names):
            return Frame(n_rows, tuple(map(str, names)), columns.__getitem__, _NAME)
    else:
        columns = label_columns(value, n_rows, _NAME)[1]
    numbered = tuple(f"{_NAME}{j}" for j in range(len(columns)))
    return Frame(n_rows, numbered if len(columns) > 1 else (_NAME,), columns.__getitem__, _NAME)


def read_absorbed(value: Any, n_rows: int) -> Vector:
    """Return a matrix of codes, with a tuple of levels for each column."""
    names, columns = label_columns(absorbed_frame(value, n_rows), n_rows, _NAME)
    codes, levels = np.empty((len(columns), n_rows), np.int32), []
    for row, column in zip(codes, columns, strict=True):
        row[:], labels = column.labels()
        levels.append(labels)
    return Vector(codes.T, tuple(levels), columns=names)


def absorbed_labels(vector: Vector, terms: AbsorbedTerms) -> dict[tuple[str, ...], Labels]:
    """Return each factor's labels, by its columns, from what `read_absorbed` gave."""
    pairs = map(Labels, vector.values.T, vector.levels or ())
    columns = dict(zip(vector.columns, pairs, strict=True))
    terms = terms or tuple((name,) for name in columns)
    return {term: crossed_labels([columns[name] for name in term]) for term in terms}


def labels_in(labels: Labels, rows: Rows) -> Labels:
    """Return the labels of these rows alone, in time that does not depend on the others."""
    if rows is None:
        return labels
    codes, used = Vector(labels.codes[rows]).labels()
    return Labels(codes, tuple(map(labels.levels.__getitem__, used)))


def crossed_labels(columns: Sequence[Labels]) -> Labels:
    """Return the one column, or else the tuples of several."""
    return columns[0] if len(columns) == 1 else cross_labels(columns)


def columns_of(terms: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """Name the columns that the factors are made of, each once."""
    return tuple(dict.fromkeys(name for term in terms for name in term))


def named_terms(value: Any, names: Sequence[str]) -> AbsorbedTerms | None:
    """Read `absorb="firm"` or `["firm", "state:year"]`. Return None if it holds labels instead."""
    texts = [value] if isinstance(value, str) else value
    if not (isinstance(texts, list | tuple) and texts and all(isinstance(t, str) for t in texts)):
        return None
    known = set(names)
    terms = [(text,) if text in known else tuple(map(str.strip, text.split(":"))) for text in texts]
    is_named = isinstance(value, str) or any(known.issuperset(term) for term in terms)
    return tuple(dict.fromkeys(tuple(dict.fromkeys(term)) for term in terms)) if is_named else None

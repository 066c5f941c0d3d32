"""One value per row: a column of a table, or an argument such as `y` or `weights`."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.design.codes import translate_codes, used_codes
from lbcore._core.design.text import encode_fixed_width, encode_objects
from lbcore._data.arrays import (
    NUMBER_KINDS,
    Array,
    Codes,
    Mask,
    Rows,
    rows_without,
    take,
)
from lbcore._data.labels import NANOSECOND, add_nanoseconds, is_number
from lbcore._data.labels import Levels as Levels
from lbcore._data.labels import plain as plain
from lbcore._errors import InputError

_COUNTING_SPAN = 1 << 16  # whole numbers this close together are counted, not sorted
_PLAIN = frozenset((str, int, float, type(None)))


class Labels(NamedTuple):
    """A position in `levels` for every row; -1 where there is none."""

    codes: Codes
    levels: Levels


class Vector(NamedTuple):
    """Numbers (NaN if missing) or, given `levels`, int32 positions in them (-1 if missing)."""

    values: Array
    levels: Levels | None = None
    categorical: bool = False  # the caller declared the levels and their order
    masked: Mask | None = None  # missing among integers and booleans, which have no NaN
    columns: tuple[str, ...] = ()  # of a matrix that came as a frame
    exact: Callable[[], Labels] | None = None  # reads the labels, if the above may be rounded
    ordered: bool = False  # the caller declared that each level is greater than the one before

    def missing(self) -> Mask | None:
        """Flag the missing entries; None if there are none."""
        if self.levels is None and self.values.dtype.kind != "f":
            return self.masked
        flags: Mask = np.isnan(self.values) if self.levels is None else self.values < 0
        if not np.count_nonzero(flags):
            return None
        return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))

    def holds_numbers(self) -> bool:
        """Tell whether every entry that is present is a number."""
        return self.levels is None or all(map(is_number, self.levels))

    def numbers(self, where: str, alternative: str = "") -> Array:
        """Return the entries as numbers of any dtype; `where` names the vector in an error."""
        if self.levels is None:
            return (
                self.values if self.masked is None else np.where(self.masked, np.nan, self.values)
            )
        table = np.full(len(self.levels) + 1, np.nan)
        for code, level in enumerate(self.levels):
            if is_number(level) and not (isinstance(level, int) and level.bit_length() > 1023):
                table[code] = level
            elif (found := self.values == code).any():
                raise InputError(
                    f"{where} must hold real numbers, but row {found.argmax()} is {level!r:.60}; "
                    f"convert it to numbers{alternative}"
                )
        return table[self.values]

    def labels(self, rows: Rows = None) -> Labels:
        """Return the entries as labels. The levels are those seen in `rows`, in order."""
        if self.exact is not None:
            return drop_unused(self.exact(), rows)
        if self.levels is not None:
            return drop_unused(Labels(self.values, self.levels), rows)
        if self.masked is not None:
            rows = rows_without(self.masked, rows)
        return _number_labels(self.values, rows)

    def tiled(self, count: int) -> "Vector":
        """Return all the rows, so many times over."""
        exact = self.exact
        return self._replace(
            values=np.tile(self.values, (count, 1)[: self.values.ndim]),
            masked=None if self.masked is None else np.tile(self.masked, count),
            exact=exact and (lambda: Vector(*exact()).tiled(count).labels()),
        )


def array_vector(array: Array, masked: Mask | None, where: str) -> Vector:
    """Read a one-dimensional array of any dtype."""
    kind = array.dtype.kind
    if kind in NUMBER_KINDS:
        if kind == "f" and masked is not None:
            return Vector(np.where(masked, np.nan, array))
        return Vector(array, masked=masked)
    if kind in "Mm":  # in finer units, `tolist` would give plain integers
        whole = array.astype(f"{kind}8[us]")
        vector = array_vector(whole.astype(object), masked, where)
        if np.datetime_data(array.dtype)[0] not in ("ns", "ps", "fs", "as"):
            return vector
        return with_nanoseconds(vector, (array - whole) / NANOSECOND, where)
    if masked is None and kind in "OU":
        encoded = encode_objects(array) if kind == "O" else encode_fixed_width(array)
        if encoded is not None and encoded[1]:
            return Vector(*text_labels(*encoded))
    items = array.tolist()
    if masked is not None:
        for row in np.flatnonzero(masked):
            items[row] = None
    may_be_floats = kind == "O" and items and type(items[0]) is not str
    if may_be_floats and {float} <= set(map(type, items)) <= {float, type(None)}:
        return Vector(np.array(items, dtype=np.float64))  # far quicker than labelling them
    return Vector(*object_labels(items, where))


def with_nanoseconds(vector: Vector, extra: Array, where: str) -> Vector:
    """Given times cut to the microsecond, and what each row lost by that, keep the labels whole."""
    if not np.count_nonzero(np.abs(extra) > 0):
        return vector
    return vector._replace(exact=partial(_finer_labels, vector, extra, where))


def _finer_labels(vector: Vector, extra: Array, where: str) -> Labels:
    whole, cut = vector.labels()
    pairs = 2000.0 * whole + 1000 + extra  # in the order of the times; `extra` has either sign
    codes, keys = _number_labels(np.where(whole < 0, np.nan, pairs), None)
    levels = tuple(add_nanoseconds(cut[int(key // 2000)], int(key % 2000) - 1000) for key in keys)
    if len(set(levels)) < len(levels):
        raise InputError(
            f"{where} holds times that differ by less than a microsecond, which Python's own "
            "types cannot tell apart; convert it to integers"
        )
    return Labels(codes, levels)


def drop_unused(labels: Labels, rows: Rows) -> Labels:
    """Keep the levels that occur in `rows`."""
    kept = used_codes(labels.codes, rows, len(labels.levels))
    if len(kept) == len(labels.levels):
        return labels
    new_codes = [-1] * len(labels.levels)
    for new, old in enumerate(kept):
        new_codes[old] = new
    return Labels(translated(labels.codes, new_codes), tuple(labels.levels[old] for old in kept))


def recode(labels: Labels, levels: Levels) -> Codes:
    """Return each row's position among `levels`, which include its own."""
    if labels.levels == levels:
        return labels.codes
    code_of = {label: code for code, label in enumerate(levels)}
    return translated(labels.codes, map(code_of.__getitem__, labels.levels))


def translated(codes: Codes, new_codes: Iterable[int]) -> Codes:
    """Return a copy with the new code of each level in place of its own."""
    return translate_codes(codes, np.array([*new_codes, -1], np.int32))


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except (TypeError, ArithmeticError):  # pandas.NA and a signalling NaN cannot be compared
        return True


def text_labels(codes: Codes, texts: list[str]) -> Labels:
    """Put an encoded column's labels in sorted order."""
    levels = tuple(sorted(texts))
    return Labels(recode(Labels(codes, tuple(texts)), levels), levels)


def object_labels(items: list[Any], where: str) -> Labels:
    """Label Python objects, in sorted order."""
    if (encoded := encode_objects(items)) is not None:
        return text_labels(*encoded)
    try:
        code_of = dict.fromkeys(items, -1)
        if not set(map(type, code_of)) <= _PLAIN and any(plain(k) is not k for k in code_of):
            items = list(map(plain, items))
            code_of = dict.fromkeys(items, -1)
        levels = sorted(item for item in code_of if not _is_missing(item))
    except TypeError:
        first_of_type: dict[str, int] = {}
        for row, item in enumerate(items):
            if not isinstance(item, np.ndarray) and _is_missing(item):
                continue
            first_of_type.setdefault(type(item).__name__, row)
        found = " and ".join(f"{name} (row {row})" for name, row in first_of_type.items())
        raise InputError(
            f"{where} holds values of type {found}; make them all real numbers or all text"
        ) from None
    code_of.update(zip(levels, range(len(levels)), strict=True))
    codes = np.fromiter(map(code_of.__getitem__, items), np.int32, len(items))
    return Labels(codes, tuple(levels))


def _number_labels(values: Array, rows: Rows) -> Labels:
    kept = take(values, rows)
    labels = _count_labels(kept) if len(kept) else None
    if labels is None:
        levels, codes = np.unique(kept, return_inverse=True)
        if len(levels) and levels[-1] != levels[-1]:  # NaN sorts last
            levels = levels[:-1]
            codes[codes == len(levels)] = -1
        labels = Labels(codes.astype(np.int32), tuple(levels.tolist()))
    if rows is None:
        return labels
    all_codes = np.full(len(values), -1, dtype=np.int32)
    all_codes[rows] = labels.codes
    return Labels(all_codes, labels.levels)


def _count_labels(values: Array) -> Labels | None:
    """Label whole numbers of a small range in linear time; None for any others."""
    low, high = float(values.min()), float(values.max())
    if not (-(2**30) < low <= high < 2**30 and high - low < max(_COUNTING_SPAN, len(values))):
        return None
    codes = values.astype(np.int32)
    if values.dtype.kind == "f" and np.count_nonzero(codes != values):
        return None
    codes -= int(low)
    used = np.zeros(int(high - low) + 1, dtype=bool)
    used[codes] = True
    levels = (np.flatnonzero(used) + int(low)).astype(values.dtype)
    if len(levels) < len(used):
        codes = (np.cumsum(used, dtype=np.int32) - 1)[codes]
    return Labels(codes, tuple(levels.tolist()))

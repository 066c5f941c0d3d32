"""One value per row: a column of a table, or an argument such as `y` or `weights`."""

import numbers
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._errors import InputError
from lbcore._inputs.arrays import (
    NUMBER_KINDS,
    Array,
    Codes,
    Mask,
    Rows,
    is_instance,
    take,
    to_array,
)

Levels: TypeAlias = tuple[Any, ...]

_COUNTING_SPAN = 1 << 16  # whole numbers this close together are counted, not sorted


class Labels(NamedTuple):
    """A position in `levels` for every row; -1 where there is none."""

    codes: Codes
    levels: Levels


class Vector(NamedTuple):
    """Numbers (NaN if missing) or, given `levels`, int32 positions in them (-1 if missing)."""

    values: Array
    levels: Levels | None = None
    categorical: bool = False  # the caller declared the levels and their order

    def missing(self) -> Mask | None:
        """Flag the missing entries; None if there are none."""
        if self.levels is None and self.values.dtype.kind != "f":
            return None
        flags: Mask = np.isnan(self.values) if self.levels is None else self.values < 0
        if not np.count_nonzero(flags):
            return None
        return flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))

    def holds_numbers(self) -> bool:
        """Tell whether every entry that is present is a number."""
        return self.levels is None or all(map(_is_number, self.levels))

    def numbers(self, where: str) -> Array:
        """Return the entries as numbers of any dtype; `where` names the vector in an error."""
        if self.levels is None:
            return self.values
        table = np.full(len(self.levels) + 1, np.nan)
        for code, level in enumerate(self.levels):
            if _is_number(level) and not (isinstance(level, int) and level.bit_length() > 1023):
                table[code] = level
            elif (found := self.values == code).any():
                raise InputError(
                    f"{where} must hold real numbers, but row {found.argmax()} is {level!r:.60}; "
                    "convert it to numbers"
                )
        return table[self.values]

    def labels(self, rows: Rows = None) -> Labels:
        """Return the entries as labels. The levels are those seen in `rows`, in order."""
        if self.levels is None:
            return _number_labels(self.values, rows)
        return drop_unused(Labels(self.values, self.levels), rows)


def read_vector(value: Any, argument: str, *, allow_matrix: bool = False) -> Vector:
    """Read a sequence or an n x 1 column; with `allow_matrix`, n x K numbers too."""
    array, masked = to_array(value, argument)
    if array.ndim == 2 and array.shape[1] == 1:
        array, masked = array[:, 0], None if masked is None else masked[:, 0]
    if array.ndim == 2 and allow_matrix:
        flat = array_vector(array.ravel(), None if masked is None else masked.ravel(), argument)
        return Vector(flat.numbers(argument).reshape(array.shape))
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is {value!r:.60}"
        raise InputError(f"{argument} {found}; pass a sequence with one value per row")
    return array_vector(array, masked, argument)


def array_vector(array: Array, masked: Mask | None, where: str) -> Vector:
    """Read a one-dimensional array of any dtype."""
    kind = array.dtype.kind
    if kind in NUMBER_KINDS:
        if masked is None:
            return Vector(array)
        if kind == "f":
            return Vector(np.where(masked, np.nan, array))
    elif kind in "Mm":  # in finer units, `tolist` would give plain integers
        array = array.astype(f"{kind}8[us]")
    items = array.tolist()
    if masked is not None:
        for row in np.flatnonzero(masked):
            items[row] = None
    return Vector(*_object_labels(items, where))


def drop_unused(labels: Labels, rows: Rows) -> Labels:
    """Keep the levels that occur in `rows`."""
    used = np.zeros(len(labels.levels) + 1, dtype=bool)
    used[take(labels.codes, rows)] = True
    kept = np.flatnonzero(used[:-1])
    if len(kept) == len(labels.levels):
        return labels
    recode = np.full(len(used), -1, dtype=np.int32)
    recode[kept] = np.arange(len(kept))
    return Labels(recode[labels.codes], tuple(labels.levels[i] for i in kept.tolist()))


def plain(label: Any) -> Any:
    """Return a NumPy scalar as the Python value that it stands for."""
    return label.item() if isinstance(label, np.generic) else label


def _is_number(value: object) -> bool:
    return isinstance(value, float | numbers.Real) or is_instance(value, "decimal", "Decimal")


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def _object_labels(items: list[Any], where: str) -> Labels:
    try:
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
    return Labels(codes, tuple(map(plain, levels)))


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

"""Single labels: the form in which one is kept, and the other forms in which it may come."""

import numbers
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from importlib import import_module
from operator import is_
from typing import Any, TypeAlias

import numpy as np

from lbcore._data.arrays import EXACT_BELOW, is_instance

Levels: TypeAlias = tuple[Any, ...]

NANOSECOND = np.timedelta64(1, "ns")
_SIMPLE = (str, int, float)
_DATE_TEXT = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d.*)?")


def plain(label: Any) -> Any:
    """Return a label as a Python value that is equal to another only if it is the same."""
    if isinstance(label, np.generic):
        if label.dtype.kind in "Mm" and isinstance(label.item(), int):  # as for nanoseconds
            whole = label.astype(f"{label.dtype.kind}8[us]")
            return add_nanoseconds(whole.item(), int((label - whole) // NANOSECOND))
        return label.item()
    if isinstance(label, tuple):
        parts = tuple(map(plain, label))
        return label if all(map(is_, parts, label)) else parts
    # Within one zone Python compares clock times, and so confuses the hours that autumn repeats.
    if isinstance(label, datetime) and label.tzinfo and (offset := label.utcoffset()) is not None:
        is_repeated = label.fold or label.replace(fold=1).utcoffset() != offset
        return label.astimezone(timezone(offset)) if is_repeated else label
    return label


def storable(label: Any) -> Any:
    """Name a category such as an interval or a date by its text, which a model file can hold."""
    return label if isinstance(label, _SIMPLE) else str(label)


def is_number(value: object) -> bool:
    """Tell whether a value is a real number of any type."""
    return isinstance(value, (float, numbers.Real)) or is_instance(value, "decimal", "Decimal")


def add_nanoseconds(label: Any, count: int) -> Any:
    """Move an instant or a duration by so many, if pandas is there to hold the result."""
    if count and isinstance(label, datetime | timedelta):
        with suppress(ImportError):
            return import_module("pandas").Timedelta(count, "ns") + label
    return label


def parse_datetime(text: str) -> Any:
    """Read ISO 8601, to the nanosecond."""
    finer = re.search(r"\.\d{6}(\d{3})", text)
    return add_nanoseconds(datetime.fromisoformat(text), int(finer[1]) if finer else 0)


def find_levels(labels: Levels, levels: Levels) -> list[int]:
    """Return each label's position among a fit's `levels`, or -1."""
    position = {level: code for code, level in enumerate(levels)}
    others = [label for label in labels if label not in position]
    if not others or (
        set(map(type, (*others, *levels))) <= {str, int}  # which have no other forms,
        and not any(_DATE_TEXT.fullmatch(str(label)) for label in others)  # unless they are dates
    ):
        return [position.get(label, -1) for label in labels]
    for code, level in enumerate(levels):
        for form in _forms(level):
            position.setdefault(form, code)
    for code, level in enumerate(levels):
        if type(level) is datetime and plain(level) is not level:
            # Only an old pickle has such a level, which stood for both of the repeated hours.
            position.setdefault(plain(level.replace(fold=1 - level.fold)), code)
    return [next((position[f] for f in _forms(label) if f in position), -1) for label in labels]


def find_level(label: Any, levels: Levels) -> int:
    """As `find_levels`, for one value that need not be a label at all."""
    try:
        return find_levels((plain(label[()] if type(label) is np.ndarray else label),), levels)[0]
    except TypeError:  # it cannot be hashed
        return -1


def is_mistyped(label: Any, levels: Levels) -> bool:
    """Tell whether a label is of another kind than every level, as a number is among text."""
    if _kind(label) in map(_kind, levels):
        return False
    kinds = (type(_meaning(storable(level))) for level in levels if not is_number(level))
    is_single = not (is_number(label) or isinstance(levels[0], tuple))
    return not (is_single and type(_meaning(storable(label))) in kinds)


def _kind(label: Any) -> tuple[bool, int]:
    return isinstance(label, str), len(label) if isinstance(label, tuple) else 0


def _forms(label: Any) -> Iterator[Any]:
    yield label
    yield _meaning(label)
    yield _meaning(storable(label))


def _meaning(label: Any) -> Any:
    """Return what the forms that containers give to one time or decimal have in common."""
    if isinstance(label, tuple):
        return tuple(_meaning(part if is_number(part) else storable(part)) for part in label)
    if isinstance(label, str) and _DATE_TEXT.fullmatch(label):
        with suppress(ValueError):
            return parse_datetime(label)
    if type(label) is timedelta and "pandas" in sys.modules:  # which names its categories so
        with suppress(ValueError, OverflowError):
            return str(sys.modules["pandas"].Timedelta(label))
    if isinstance(label, float) and abs(label) < EXACT_BELOW:
        return import_module("decimal").Decimal(str(label))
    return datetime.combine(label, time()) if type(label) is date else plain(label)

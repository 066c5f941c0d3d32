"""The types of value in a model file: how each is written, and how it is checked when read.

A document is JSON data, except that arrays stay NumPy arrays until the text is written.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._errors import listing

Fields: TypeAlias = dict[str, Any]  # by attribute name
Shape: TypeAlias = tuple[int | None, ...]  # None stands for any length

LARGEST_EXACT = 2**53 - 1  # every JSON reader keeps whole numbers up to here
STATUSES = ("converged", "max_iter", "separated", "diverged", "invalid")
_NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}


class FormatError(Exception):
    """A rule of the format is broken, at `path`."""

    path = ""

    def __str__(self) -> str:
        return f"{self.path.removeprefix('.') or 'it'} {self.args[0]}"


@contextmanager
def inside(key: str | int) -> Iterator[None]:
    """Add a step to the path of an error."""
    try:
        yield
    except FormatError as error:
        error.path = (f"[{key}]" if isinstance(key, int) else f".{key}") + error.path
        raise


def require(condition: object, rule: str) -> None:
    """Refuse the document unless the condition holds."""
    if not condition:
        raise FormatError(rule)


def expect(condition: object, wanted: str, found: object) -> None:
    """As `require`, saying what was found."""
    if not condition:
        raise FormatError(f"must be {wanted}, not {found!r:.60}")


def expect_keys(data: Any, required: set[str], allowed: set[str]) -> None:
    """Refuse anything but an object with these keys."""
    expect(type(data) is dict, "an object", data)
    if absent := required - data.keys():
        raise FormatError(f"lacks the key {listing(sorted(absent))}")
    if unknown := data.keys() - allowed:
        raise FormatError(f"has the unknown key {listing(sorted(unknown)):.200}")


class Codec(NamedTuple):
    """One type of value. `read` also gets the fields that came before."""

    write: Callable[[Any], Any]
    read: Callable[[Any, Fields], Any]


def checked(write: Callable[[Any], Any], wanted: str, test: Callable[[Any], bool]) -> Codec:
    """A value that JSON holds as it is."""

    def read(data: Any, _: Fields) -> Any:
        expect(test(data), wanted, data)
        return data

    return Codec(write, read)


FLAG = checked(bool, "true or false", lambda data: type(data) is bool)
TEXT = checked(str, "text", lambda data: type(data) is str)


def as_integer(data: Any) -> Any:
    """Return 1.0 as 1, for JSON has one type of number; and anything else as it is."""
    return int(data) if type(data) is float and data.is_integer() else data


def count(least: int = 0) -> Codec:
    """A whole number."""
    wanted = f"a whole number from {least} to {LARGEST_EXACT}"

    def read(data: Any, _: Fields) -> Any:
        number = as_integer(data)
        expect(type(number) is int and least <= number <= LARGEST_EXACT, wanted, data)
        return number

    return Codec(int, read)


COUNT = count()


def choice(*choices: str) -> Codec:
    """One of some words."""
    return checked(str, f"one of {listing(choices)}", lambda d: type(d) is str and d in choices)


def nullable(codec: Codec) -> Codec:
    """A value, or null."""
    return Codec(
        lambda value: None if value is None else codec.write(value),
        lambda data, seen: None if data is None else codec.read(data, seen),
    )


def list_of(codec: Codec) -> Codec:
    """A tuple of values."""

    def read(data: Any, seen: Fields) -> tuple[Any, ...]:
        expect(type(data) is list, "a list", data)
        items = []
        try:
            for item in data:
                items.append(codec.read(item, seen))
        except FormatError:
            with inside(len(items)):
                raise
        return tuple(items)

    return Codec(lambda values: [codec.write(value) for value in values], read)


def write_number(value: float) -> float | str:
    """Spell out what JSON has no number for."""
    if math.isfinite(value):
        return float(value)
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def read_number(data: Any) -> float:
    """Undo `write_number`."""
    if type(data) is str and data in _NOT_FINITE:
        return _NOT_FINITE[data]
    expect(type(data) in (float, int) and abs(data) <= sys.float_info.max, "a number", data)
    return float(data)


NUMBER = Codec(write_number, lambda data, _: read_number(data))


def numbers(shape: Callable[[Fields], Shape]) -> Codec:
    """An array of float64, whose shape follows from the fields before it."""
    return Codec(lambda array: np.asarray(array, np.float64), lambda d, s: _array(d, shape(s)))


def nested_lists(array: Floats) -> Any:
    """Return an array as JSON data."""
    odd = ~np.isfinite(array)
    if not odd.any():
        return array.tolist()
    entries = array.astype(object)
    entries[odd] = [write_number(value) for value in array[odd].tolist()]
    return entries.tolist()


def _array(data: Any, shape: Shape) -> Floats:
    wanted = " x ".join("any" if length is None else str(length) for length in shape)
    rule = f"must be an array of shape {wanted}, to agree with the other keys"
    if isinstance(data, np.ndarray):  # from a pickle, perhaps mapped into memory
        require(data.dtype == np.float64 and data.ndim == len(shape), rule)
        require(all(n in (None, m) for n, m in zip(shape, data.shape, strict=True)), rule)
        return np.asarray(data)
    entries, found = [data], []
    for length in shape:
        require(all(type(entry) is list for entry in entries), rule)
        if length is None:
            length = len(entries[0]) if entries else 0
        require(all(len(entry) == length for entry in entries), rule)
        found.append(length)
        entries = list(chain.from_iterable(entries))
    if set(map(type, entries)) == {float} and np.isfinite(array := np.array(entries)).all():
        return array.reshape(found)
    return np.array([read_number(entry) for entry in entries], np.float64).reshape(found)


class Key(NamedTuple):
    """A record's attribute, or one `entry` of it. If `optional`, it is left out while it has its
    class's default; an entry, while it is absent."""

    attribute: str
    codec: Codec
    optional: bool = False
    entry: str | None = None


def write_keys(record: Any, keys: Mapping[str, Key]) -> dict[str, Any]:
    """Return a record's part of a document."""
    document = {}
    for name, key in keys.items():
        value = getattr(record, key.attribute)
        if key.entry is not None:
            if key.entry in value:
                document[name] = key.codec.write(value[key.entry])
        elif not key.optional or value is not getattr(type(record), key.attribute):
            document[name] = key.codec.write(value)
    return document


def read_keys(data: Any, keys: Mapping[str, Key], outer: Fields) -> Fields:
    """Return a record's fields, read in the order of `keys`."""
    expect_keys(data, {name for name, key in keys.items() if not key.optional}, set(keys))
    fields: Fields = {}
    for name, key in keys.items():
        into = fields if key.entry is None else fields.setdefault(key.attribute, {})
        if name in data:
            with inside(name):
                into[key.entry or key.attribute] = key.codec.read(data[name], outer | fields)
    return fields


def record_of(build: Callable[..., Any], keys: Mapping[str, Key]) -> Codec:
    """A record within a record. Its keys see the outer one's fields too, unless they hide them."""
    return Codec(
        lambda record: write_keys(record, keys),
        lambda data, seen: build(**read_keys(data, keys, seen)),
    )

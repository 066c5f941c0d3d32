"""Labels of classes, levels and strata in a model file, and the table's columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from operator import methodcaller, ne
from typing import Any, NamedTuple

from lbcore._data.labels import Levels, add_nanoseconds, parse_datetime, plain
from lbcore._data.schema import Schema
from lbcore._models.keys.values import (
    FLAG,
    LARGEST_EXACT,
    TEXT,
    Codec,
    Fields,
    FormatError,
    Key,
    as_integer,
    expect,
    expect_keys,
    inside,
    list_of,
    nullable,
    read_keys,
    read_number,
    record_of,
    require,
    write_number,
)

MOST_NAME_CHARACTERS = 1 << 30
_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class Foreign:
    """A label that only a pickle can hold."""

    label: Any


class _Tag(NamedTuple):
    type: type
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _text(pattern: str, parse: Callable[[str], Any]) -> Callable[[Any], Any]:
    def read(data: Any) -> Any:
        if not re.fullmatch(pattern, data):
            raise ValueError
        return parse(data)

    return read


def _write_duration(label: timedelta) -> str:
    nanoseconds = getattr(label, "nanoseconds", 0)
    whole = timedelta(label.days, label.seconds, label.microseconds) // _MICROSECOND
    return str(Decimal(f"{1000 * whole + nanoseconds}e-3") if nanoseconds else whole)


def _read_duration(text: str) -> Any:
    whole, nanoseconds = divmod(int(text.replace(".", "") if "." in text else text + "000"), 1000)
    return add_nanoseconds(whole * _MICROSECOND, nanoseconds)


def _write_label(label: Any) -> Any:
    label = plain(label)
    if isinstance(label, str):
        return str.__str__(label)
    if isinstance(label, bool):
        return label
    if isinstance(label, int) and abs(label) <= LARGEST_EXACT:
        return int(label)
    for name, tag in _TAGS.items():
        # A subclass may hold more than is written.
        if isinstance(label, tag.type) and tag.read(value := tag.write(label)) == label:
            return {"type": name, "value": value}
    return Foreign(label)


def _read_label(data: Any, _: Fields) -> Any:
    if type(data) in (str, bool):
        return data
    if type(number := as_integer(data)) is int and abs(number) <= LARGEST_EXACT:
        return number
    if type(data) is Foreign:
        return data.label
    expect(type(data) is dict, "a label", data)
    expect_keys(data, {"type", "value"}, {"type", "value"})
    try:
        label = _TAGS[data["type"]].read(data["value"])
    except (KeyError, TypeError, ValueError, ArithmeticError):
        raise FormatError(f"must be a label, not {data!r:.60}") from None
    require(label == label, "must be a label, not NaN")
    return label


LABEL = Codec(_write_label, _read_label)
_LABELS = list_of(LABEL)
_DIGITS = "-?[0-9]+"
_TAGS = {
    "integer": _Tag(int, lambda label: str(int(label)), _text(_DIGITS, int)),
    "float": _Tag(float, write_number, read_number),
    "decimal": _Tag(Decimal, str, _text(r"-?([0-9.]+(E[-+][0-9]+)?|Infinity)", Decimal)),
    "bytes": _Tag(bytes, bytes.hex, bytes.fromhex),
    "datetime": _Tag(datetime, methodcaller("isoformat"), parse_datetime),
    "date": _Tag(date, date.isoformat, date.fromisoformat),
    "time": _Tag(time, time.isoformat, time.fromisoformat),
    "duration": _Tag(timedelta, _write_duration, _text(_DIGITS + r"(\.[0-9]{3})?", _read_duration)),
    "tuple": _Tag(tuple, _LABELS.write, lambda data: _LABELS.read(data, {})),
}


def labels(least: int, most: int | None = None) -> Codec:
    """Distinct labels, in order."""

    def read(data: Any, seen: Fields) -> Levels:
        found: Levels = _LABELS.read(data, seen)
        require(len(found) >= least, f"must hold at least {least} labels")
        require(most is None or len(found) <= most, f"must hold at most {most} labels")
        require(len(set(found)) == len(found), "holds a label twice")
        return found

    return Codec(_LABELS.write, read)


class _Column(NamedTuple):
    name: str
    levels: Levels | None
    has_reference: bool


_COLUMN_KEYS = {
    "name": Key("name", TEXT),
    "levels": Key("levels", nullable(labels(1))),
    "has_reference": Key("has_reference", FLAG),
}
_COLUMNS = list_of(record_of(_Column, _COLUMN_KEYS))
_TABLE_KEYS = {"named": Key("named", FLAG), "columns": Key("columns", _COLUMNS)}


def _write_table(schema: Schema) -> dict[str, Any]:
    has_reference = map(ne, schema.levels, schema.coded_levels)
    columns = map(_Column, schema.columns, schema.levels, has_reference)
    table = {"named": schema.named, "columns": _COLUMNS.write(columns)}
    if schema.formula is not None:
        from lbcore._models.keys.formula import write_formula

        table["formula"] = write_formula(schema.formula)
    return table


def _read_table(data: Any, _: Fields) -> Schema:
    has_formula = type(data) is dict and "formula" in data
    own = {key: value for key, value in data.items() if key != "formula"} if has_formula else data
    fields = read_keys(own, _TABLE_KEYS, {})
    columns = fields["columns"]
    # A factor's name is repeated for every level, so a small file could ask for terabytes.
    n_characters = sum(len(name) * len(levels or ()) for name, levels, _ in columns)
    require(n_characters <= MOST_NAME_CHARACTERS, "has names too long for so many levels")
    factors = [j for j, column in enumerate(columns) if column.levels]
    with_reference = [j for j, column in enumerate(columns) if column.has_reference]
    require(
        with_reference in (factors, factors[1:]),
        "needs has_reference to be false for numbers, and true for every factor after the first",
    )
    schema = Schema(
        tuple(column.name for column in columns),
        tuple(column.levels for column in columns),
        fields["named"],
        None if with_reference == factors else factors[0],
    )
    if has_formula:
        from lbcore._models.keys.formula import read_formula

        is_plain = schema.named and schema.full_factor is None
        require(is_plain, "has a formula, so it must be named, and every factor has_reference")
        with inside("formula"):
            schema = replace(schema, formula=read_formula(data["formula"], schema))
    for names in (schema.columns, schema.names):
        require(len(set(names)) == len(names), "holds a name twice")
    require(schema.named or not schema.has_factors, "has factors, so it must be named")
    return schema


TABLE = Codec(_write_table, _read_table)

"""The row arguments that go with a formula: its own, and those that name a column."""

from collections.abc import Collection, Mapping
from typing import Any

from lbcore._data.formula.responses import read_responses
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import Node
from lbcore._data.strata import IN_COLUMNS
from lbcore._errors import InputError


def named_columns(arguments: Mapping[str, Any], source: Source) -> dict[str, tuple[str, ...]]:
    """Return the columns that each argument names. Strata and clusters may name several."""
    named: dict[str, tuple[str, ...]] = {}
    for argument, value in arguments.items():
        if isinstance(value, str):
            if value not in source.positions:
                raise InputError(f"{argument}={value!r:.60}, but {source.absence(value)}")
            named[argument] = (value,)
        elif argument in IN_COLUMNS and isinstance(value, list | tuple) and value:
            are_names = all(isinstance(item, str) and item in source.positions for item in value)
            if are_names and len(set(value)) == len(value):
                named[argument] = tuple(value)
    return named


def fetch_columns(named: Mapping[str, tuple[str, ...]], source: Source) -> dict[str, Any]:
    """Return the arguments themselves."""
    return {
        argument: source.column(names[0]) if len(names) == 1 else source.select(names)
        for argument, names in named.items()
    }


def with_responses(
    rows: Mapping[str, Any], left: Node, source: Source, accepted: Collection[str], by_class: bool
) -> dict[str, Any]:
    """Put the arguments that the left of a formula makes before the others that are given."""
    responses = read_responses(left, source, accepted, by_class)
    given = {name: value for name, value in rows.items() if value is not None}
    for name in responses.keys() & given.keys():
        raise left.error(f"this gives {name}, so it cannot be an argument too; leave {name}= out")
    return responses | given

"""The first round: count the rows, check them, and agree on the levels of all labels."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

from lbcore._data.columns import check_text
from lbcore._data.frames import check_unique
from lbcore._data.responses import read_classes
from lbcore._data.schema import Schema
from lbcore._data.strata import label_columns
from lbcore._data.vectors import Levels, Vector
from lbcore._drivers.dask.alignment import Blocks
from lbcore._drivers.dask.reading import Common, PartialData
from lbcore._drivers.dask.rounds import Partitions
from lbcore._errors import InputError

# Text with more values than this in one partition is judged there, before they are sent.
_MOST_TEXTS = 100_000
_MOST_FRACTIONS = 1000  # likewise, the values of a y that are not whole

Labelled: TypeAlias = Callable[[PartialData], Sequence[str]]


class Survey(NamedTuple):
    """What is known of the data as a whole."""

    n_obs: int  # counted by the frequencies
    n_dropped: int
    common: Common
    n_responses: int  # the columns of y
    n_ways: int  # of clustering


class Seen(NamedTuple):
    """The labels of a column or an argument in some partitions."""

    used: frozenset[Any]
    declared: tuple[Levels, ...]  # each distinct list of categories; none for plain labels
    columns: tuple["Seen", ...] = ()  # of strata in several, each with an order of its own

    def merge(self, other: "Seen") -> "Seen":
        """Return those of both."""
        declared = tuple(dict.fromkeys(self.declared + other.declared))
        columns = tuple(map(Seen.merge, self.columns, other.columns))
        return Seen(self.used | other.used, declared, columns)


class _Shape(NamedTuple):
    columns: tuple[str, ...]
    named: bool
    n_responses: int
    n_ways: int


class _Findings(NamedTuple):
    n_obs: int
    n_dropped: int
    no_rows: str | None
    shape: _Shape | None = None
    seen: dict[int | str, Seen] | None = None  # by a column's position or an argument's name


def survey(
    partitions: Partitions, read: Callable[[Blocks], PartialData], labelled: Labelled
) -> Survey:
    """`labelled` names the arguments that, unless they are matrices, hold labels."""
    found = partitions.reduce(partial(_inspect, read, labelled), _merge)
    if found.shape is None or found.seen is None:
        raise InputError(found.no_rows or "X has no rows; a fit needs at least one")
    columns = found.shape.columns
    by_column: dict[int, Levels] = {}
    by_name: dict[str, Levels] = {}
    for key, seen in found.seen.items():
        where = _where(key, columns)
        if isinstance(key, str):
            by_name[key] = in_order(seen, where)
        else:
            by_column[key] = in_order(seen, where)
            if not seen.declared:
                check_text(by_column[key], found.n_obs + found.n_dropped, where)
    schema = Schema(columns, tuple(map(by_column.get, range(len(columns)))), found.shape.named)
    check_unique(schema.names, "X")
    shape, common = found.shape, Common(schema, by_name)
    return Survey(found.n_obs, found.n_dropped, common, shape.n_responses, shape.n_ways)


def _inspect(
    read: Callable[[Blocks], PartialData], labelled: Labelled, blocks: Blocks
) -> _Findings:
    data = read(blocks)
    if not data.n_obs:
        return _Findings(0, data.n_dropped, data.no_rows)
    data.check_table()
    schema = data.table.schema
    seen: dict[int | str, Seen] = {}
    for j, vector in data.factors.items():
        levels = schema.levels[j] or ()
        if len(levels) > _MOST_TEXTS and not vector.categorical:
            check_text(levels, data.table.n_rows, _where(j, schema.columns))
        seen[j] = seen_in(vector, levels)
    for name in labelled(data):
        if name in data and data.vector(name).values.ndim == 1:
            if name == "y" and len(data.labels(name).levels) > _MOST_FRACTIONS:
                read_classes(data)  # refuses a continuous y, whose values must not all be sent
            seen[name] = seen_in(data.vector(name), data.labels(name).levels)
            if name == "strata" and data.vector(name).columns:
                _, columns = label_columns(blocks[name], data.table.n_rows, name)
                parts = tuple(
                    seen_in(column, column.labels(data.rows).levels) for column in columns
                )
                seen[name] = seen[name]._replace(columns=parts)
    n_responses = data.vector("y").values[0].size if "y" in data else 1
    n_ways = data.vector("cluster").values[0].size if "cluster" in data else 0
    shape = _Shape(schema.columns, schema.named, n_responses, n_ways)
    return _Findings(data.n_repeated, data.n_dropped, None, shape, seen)


def seen_in(vector: Vector, used: Levels) -> Seen:
    """Note the labels in use, and the order that the caller declared."""
    return Seen(frozenset(used), (vector.levels,) if vector.categorical and vector.levels else ())


def _merge(a: _Findings, b: _Findings) -> _Findings:
    seen = b.seen if a.seen is None else a.seen
    if a.shape and b.shape and a.seen is not None and b.seen is not None:
        if a.shape != b.shape:
            raise InputError("the partitions have different columns; give them all the same ones")
        for key in a.seen.keys() ^ b.seen.keys():
            raise _mixed_types(_where(key, a.shape.columns))
        seen = {key: first.merge(b.seen[key]) for key, first in a.seen.items()}
    counts = a.n_obs + b.n_obs, a.n_dropped + b.n_dropped
    return _Findings(*counts, a.no_rows or b.no_rows, a.shape or b.shape, seen)


def in_order(seen: Seen, where: str) -> Levels:
    """Sorted, unless some partition declares another order."""
    if seen.columns:
        ranks = [{k: i for i, k in enumerate(in_order(column, where))} for column in seen.columns]
        return tuple(sorted(seen.used, key=lambda label: tuple(map(getitem, ranks, label))))
    try:
        if not all(map(_is_sorted, seen.declared)):
            longest_first = sorted(seen.declared, key=len, reverse=True)
            order = dict.fromkeys(label for levels in longest_first for label in levels)
            undeclared = sorted(seen.used - order.keys())
            return (*(label for label in order if label in seen.used), *undeclared)
        return tuple(sorted(seen.used))
    except TypeError:
        raise _mixed_types(where) from None


def _is_sorted(levels: Levels) -> bool:
    try:
        return list(levels) == sorted(levels)
    except TypeError:
        return False


def _where(key: int | str, columns: Sequence[str]) -> str:
    return key if isinstance(key, str) else f"X column {columns[key]!r}"


def _mixed_types(where: str) -> InputError:
    return InputError(
        f"{where} holds numbers in some partitions and text in others; convert it to one type"
    )

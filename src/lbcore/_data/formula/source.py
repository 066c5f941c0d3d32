"""The table that a formula is read against, and what it may ask of all the rows."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from lbcore._data.arrays import Array, Floats, first_row
from lbcore._data.formula.evaluation import Columns
from lbcore._data.formula.syntax import suggestion
from lbcore._data.formula.terms import Steps, Variable, columns_in
from lbcore._data.formula.values import Values, read_copies
from lbcore._data.frames import Frame, check_unique
from lbcore._data.vectors import Vector
from lbcore._errors import InputError, listing

T = TypeVar("T")
Kind = Literal["number", "logical", "label"]
Ranks = Callable[[int], Array]  # given the number of values


class Computed(NamedTuple):
    """A row argument that the left of a formula makes."""

    variable: Variable
    is_logical: bool = False


class Source:
    """A frame in memory. Only the columns that are asked for are read.

    `frequencies` are as the caller gave them, perhaps by a column's name.
    """

    def __init__(self, frame: Frame, threads: int = 1, frequencies: Any = None) -> None:
        self.frame = frame
        self.positions = {name: j for j, name in enumerate(frame.names)}
        self._vectors: dict[str, Vector] = {}
        self._threads = threads
        self._frequencies = frequencies
        self._last: tuple[Steps, Values] | None = None

    def absence(self, name: str) -> str:
        """Describe a column that the table lacks."""
        names = self.frame.names
        remedy = suggestion(name, names, f"it has {listing(names) or 'no columns':.400}")
        return f"{self.frame.argument} has no column {name!r:.60}; {remedy}"

    def kind(self, name: str) -> Kind:
        """Tell what a column holds."""
        vector = self._vector(name)
        if vector.categorical or not vector.holds_numbers():
            return "label"
        is_logical = vector.values.dtype == bool or set(map(type, vector.levels or ())) == {bool}
        return "logical" if is_logical else "number"

    def column(self, name: str) -> Any:
        """Return a column as the caller gave it."""
        return self.frame.fetch(self._position(name))

    def select(self, names: Sequence[str], as_labels: Collection[str] = ()) -> Any:
        """Return some columns as a frame, those in `as_labels` being declared factors."""
        vectors = [
            Vector(*self._vector(name).labels(), categorical=True)
            if name in as_labels
            else self._vector(name)
            for name in names
        ]
        return self.frame._replace(names=tuple(names), fetch=vectors.__getitem__)

    def compute(self, columns: Sequence[Computed]) -> Any:
        """Return new columns as a frame."""
        values = list(map(self.values_of, columns))
        names = tuple(column.variable.name for column in columns)
        return self.frame._replace(names=names, fetch=values.__getitem__)

    def values_of(self, computed: Computed) -> Array:
        """Work out a column. It is missing where any column that it is made from is."""
        columns, variable = self._columns(), computed.variable
        values = columns.evaluate(variable.steps)
        is_undefined = ~np.isfinite(values)
        if not is_undefined.any():
            return values != 0 if computed.is_logical else values
        for name in columns_in(variable.steps):
            if (is_missing := self._vector(name).missing()) is not None:
                is_undefined &= ~is_missing
        if (row := first_row(is_undefined)) is not None:
            fault = columns.fault(variable, is_undefined, "has no finite value")
            raise InputError(f"{fault.describe(row, f'row {row}')}; correct or remove the row")
        if computed.is_logical:
            return np.where(np.isnan(values), np.array(None), values != 0)
        return values

    def finite_values(self, steps: Steps) -> Values:
        """Return the steps' values in the rows that have one."""
        if self._last is None or self._last[0] != steps:
            x, given = self._columns().evaluate(steps), self._given_frequencies()
            copies = None if given is None else read_copies(given, self.frame.n_rows)
            is_used = np.isfinite(x) if copies is None else np.isfinite(x) & (copies > 0)
            self._last = steps, Values(x, copies).where(is_used)
        return self._last[1]

    def reduce(
        self, steps: Steps, work: Callable[[Values], T], merge: Callable[[T, T], T]
    ) -> T | None:
        """Summarise the steps' finite values, if there are any. `merge` joins two summaries."""
        values = self.finite_values(steps)
        with np.errstate(all="ignore"):
            return work(values) if len(values.x) else None

    def order_statistics(self, steps: Steps, low: float, high: float, ranks: Ranks) -> Floats:
        """Among the values from `low` to `high`, return those at some ranks, counted from 0."""
        inside = self.finite_values(steps).between(low, high)
        return inside.at_ranks(ranks(inside.size()))

    def _given_frequencies(self) -> Any:
        given = self._frequencies
        return self.column(given) if isinstance(given, str) else given

    def _columns(self) -> Columns:
        return Columns(self._vector, self.frame.n_rows, self.frame.argument, self._threads)

    def _position(self, name: str) -> int:
        if len(self.positions) < len(self.frame.names):
            check_unique([each for each in self.frame.names if each == name], self.frame.argument)
        return self.positions[name]

    def _vector(self, name: str) -> Vector:
        if name not in self._vectors:
            self._vectors[name] = self.frame.vector(self._position(name))
        return self._vectors[name]

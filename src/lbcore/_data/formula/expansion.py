"""From a table's own columns to those of a formula's terms. Factors stay codes throughout."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from lbcore._core.design.codes import cross_codes
from lbcore._data.arrays import Array, Codes, Floats, Rows, take
from lbcore._data.columns import join_adjacent
from lbcore._data.formula.evaluation import Columns, Fault, apply_coding
from lbcore._data.formula.terms import (
    MOST_COLUMNS,
    Categories,
    Formula,
    Intervals,
    Layout,
    Member,
    Variable,
)
from lbcore._data.machine import require_memory
from lbcore._data.schema import Schema
from lbcore._data.table import Factor, FactorTimesNumbers, Part, Table, nonfinite_error
from lbcore._data.vectors import Labels, Vector, recode
from lbcore._errors import listing

# Added to the place of a row that has no column in a term, it keeps that below 0.
_NO_COLUMN = -2 * MOST_COLUMNS


class Expansion:
    """The variables' values on a table, before their bases and levels are applied."""

    def __init__(self, table: Table, variables: Sequence[Variable], threads: int) -> None:
        self._table, self._variables = table, variables
        self._vectors = dict(zip(table.schema.columns, table.vectors(), strict=True))
        self._columns = Columns(self._vectors.__getitem__, table.n_rows, table.argument, threads)
        self._values = {
            i: self._columns.evaluate(variable.steps)
            for i, variable in enumerate(variables)
            if not (variable.column is not None and variable.coding is None)
            and not isinstance(variable.coding, Categories)
        }
        self.unseen: list[Fault] = []  # rows in none of a factor's intervals, once it is expanded

    def faults(self, missing_remedy: str, remedy: str) -> Iterator[Fault]:
        """Yield the rows in which a column, and then a variable, is not finite."""

        def describe(name: str, row: int, place: str) -> str:
            value, where = self._vectors[name].values[row], f"{place}, column {name!r}"
            return str(nonfinite_error(self._table.argument, where, value, missing_remedy))

        for name, vector in self._vectors.items():
            if vector.values.dtype.kind == "f" and not (fine := np.isfinite(vector.values)).all():
                yield Fault(~fine, partial(describe, name))
        for i, values in self._values.items():
            if self._variables[i].column is None and not (fine := np.isfinite(values)).all():
                yield self._columns.fault(
                    self._variables[i], ~fine, f"has no finite value; {remedy}"
                )

    def used(self, position: int, rows: Rows) -> frozenset[float]:
        """Return a variable's values in these rows or, if it has intervals, their positions."""
        values, variable = take(self._values[position], rows), self._variables[position]
        if variable.levels:
            values = apply_coding(variable.coding, values, self._columns.threads)[0]
        return frozenset(Vector(values[np.isfinite(values)]).labels().levels)

    def table(self, schema: Schema, formula: Formula, unseen_remedy: str) -> Table:
        """Return the table with the terms' columns as its parts."""
        inputs = self._table.recoded(schema)
        n_numbers = sum(len(slot_offsets(t)) for t in formula.layouts if t.width and t.numbers)
        require_memory(
            8 * inputs.n_rows * (n_numbers - sum(map(self._is_in_place, formula.layouts))),
            f"a formula with {n_numbers:,} numbers in each of {inputs.n_rows:,} rows",
            "use fewer splines and interactions, or pass fewer rows at once",
        )
        coded = [self._coded(i, v, unseen_remedy) for i, v in enumerate(formula.variables)]
        with np.errstate(all="ignore"):  # in rows that are left out or refused
            parts = [_part(layout, coded) for layout in formula.layouts if layout.width]
            offsets = [coded[i][0].astype(np.float64) for i in formula.offsets]
            offset = sum(offsets[1:], offsets[0]) if offsets else None
        return inputs._replace(parts=join_adjacent(parts), inputs=inputs.parts, offset=offset)

    def _is_in_place(self, layout: Layout) -> bool:
        members = layout.numbers + layout.factors
        return not layout.factors and len(members) == 1 and members[0].variable not in self._values

    def _coded(self, position: int, variable: Variable, remedy: str) -> Array:
        """A factor's codes, or a row for each of a variable's columns."""
        coding = variable.coding
        if position not in self._values:
            vector = self._vectors[str(variable.column)]
            if isinstance(coding, Categories):
                return recode(Labels(vector.values, vector.levels or ()), coding.levels)
            return vector.values[None]
        if coding is None:
            return self._values[position][None]
        coded = apply_coding(coding, self._values[position], self._columns.threads)
        if not isinstance(coding, Intervals):
            return coded
        if (is_outside := coded[0] < 0).any():
            complaint = f"has none of its levels, {listing(coding.levels):.400}; {remedy}"
            self.unseen.append(self._columns.fault(variable, is_outside, complaint))
        codes: Codes = np.fmax(coded[0], 0).astype(np.int32)
        return codes


def slot_offsets(layout: Layout) -> Codes:
    """Return where each product of a term's numbers is, from the place that its factors pick."""
    offsets = np.zeros(1, np.int32)
    for member in layout.numbers:
        offsets = np.add.outer(
            np.arange(member.width, dtype=np.int32) * member.stride, offsets
        ).ravel()
    return offsets


def level_places(member: Member) -> Codes:
    """Return what each level adds to a row's place among a term's columns; then code -1's."""
    places = np.full(member.skipped + member.width + 1, _NO_COLUMN, np.int32)
    places[member.skipped : -1] = np.arange(member.width) * member.stride
    return places


def blank_parts(formula: Formula, n_rows: int) -> tuple[Part, ...]:
    """Return the terms' columns, with 0 in every row."""
    return tuple(
        Factor(np.zeros(n_rows, np.int32), layout.width + 1)
        if layout.factors
        else np.zeros((n_rows, layout.width), np.uint8)
        for layout in formula.layouts
    )


def _part(layout: Layout, coded: list[Array]) -> Part:
    numbers = [coded[member.variable] for member in layout.numbers]
    if not layout.factors:
        return _products(numbers).T
    first, *others = layout.factors
    if first.skipped and not others and not numbers:
        return Factor(coded[first.variable], layout.width + 1)
    factors = [coded[member.variable] for member in layout.factors]
    codes = cross_codes(factors, list(map(level_places, layout.factors)), slot_offsets(layout) + 1)
    if not numbers:
        return Factor(codes[0], layout.width + 1)
    values: Floats = np.ascontiguousarray(_products(numbers), np.float64)
    return FactorTimesNumbers(codes, layout.width + 1, values)


def _products(numbers: list[Array]) -> Array:
    products = numbers[0]
    for rows in numbers[1:]:
        products = np.multiply(rows[:, None], products, dtype=np.float64, order="C")
        products = products.reshape(len(rows) * products.shape[1], products.shape[2])
    return products

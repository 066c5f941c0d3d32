"""A few rows to be scored, and what their design would be if one column were different."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats, Mask
from lbcore._data.pieces import Piece, side_by_side
from lbcore._data.table import Factor, Table


class Change(NamedTuple):
    """Values to give every row in turn: numbers, or a factor's codes."""

    target: str | int  # a column, or the position of a factor among a formula's variables
    values: tuple[Any, ...]


class Design(NamedTuple):
    """Some of a design's columns, and of a formula's offset."""

    pieces: list[Piece]
    offset: Floats | float = 0.0


class Block:
    """Rows of a fit without a formula, in which each column is a term."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.design = Design(side_by_side(table.parts))

    def unseen_rows(self) -> Mask | bool:
        """Flag the rows that are in none of some factor's intervals."""
        return False

    def faulty_rows(self) -> Mask | bool:
        """Flag the rows in which a formula's variable has no value."""
        return False

    def without(self, target: str | int) -> Design:
        """Return what `changed` is to be added to."""
        own = self._locate(target)[1]
        return Design([p for p in self.design.pieces if not (p is own and p.is_coded)])

    def changed(self, target: str | int, value: Any) -> Design:
        """Return the rest of the design, with the target at this value in every row."""
        first, own = self._locate(target)
        if own.is_coded:
            schema = self.table.schema
            code = value + (schema.columns.index(str(target)) == schema.full_factor)
            codes = np.full(self.table.n_rows, code, np.int32)
            return Design([Piece(first, Factor(codes, own.part.n_levels))])
        present = Piece(first, own.part[:, [first - own.first]]).matrix()
        return Design([Piece(first, np.subtract(value, present, dtype=np.float64))])

    def slopes(self, column: str) -> Design:
        """Return the design's derivative by a numeric column."""
        return Design([Piece(self._locate(column)[0], np.ones((self.table.n_rows, 1)))])

    def _locate(self, column: str | int) -> tuple[int, Piece]:
        """A column's first coefficient, and the piece that has it."""
        schema = self.table.schema
        first = sum(list(schema.terms.values())[: schema.columns.index(str(column))])
        return first, next(p for p in self.design.pieces if first < p.columns.stop)


def new_block(table: Table, rows: Any) -> Block:
    """Take a slice of a table's own columns, which is no copy, or a list of its rows."""
    parts = tuple(
        Factor(part.codes[rows], part.n_levels) if isinstance(part, Factor) else part[rows]
        for part in table.parts
    )
    n_rows = len(range(table.n_rows)[rows] if isinstance(rows, slice) else rows)
    table = table._replace(n_rows=n_rows, parts=parts)
    if table.schema.formula is None:
        return Block(table)
    from lbcore._data.formula.blocks import FormulaBlock

    return FormulaBlock(table, table.schema.formula)

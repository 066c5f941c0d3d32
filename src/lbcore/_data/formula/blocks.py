"""A few rows under a formula. Only the terms that use a changed column are made again."""

from collections.abc import Collection
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, Mask
from lbcore._data.blocks import Block, Design
from lbcore._data.formula.evaluation import Fault
from lbcore._data.formula.expansion import Expansion, _part
from lbcore._data.formula.slopes import variable_slopes
from lbcore._data.formula.terms import Formula, columns_in
from lbcore._data.pieces import Piece
from lbcore._data.table import Factor, Table


def users_of(formula: Formula, column: str) -> list[int]:
    """Return the positions of the variables that are made from a column."""
    return [i for i, each in enumerate(formula.variables) if column in columns_in(each.steps)]


class FormulaBlock(Block):
    """The design has a piece for each term that has columns."""

    def __init__(self, table: Table, formula: Formula) -> None:
        self.table, self._formula = table, formula
        self._expansion = Expansion(table, formula.variables, 1)
        self._coded = [self._expansion._coded(i, v, "") for i, v in enumerate(formula.variables)]
        self.design = self._terms_with(range(len(self._coded)), self._coded)

    def unseen_rows(self) -> Mask | bool:
        return _rows_of(self._expansion.unseen)

    def faulty_rows(self) -> Mask | bool:
        return _rows_of(list(self._expansion.faults("", "")))

    def without(self, target: str | int) -> Design:
        users, formula = set(self._users(target)), self._formula
        pairs = zip(formula.terms, formula.layouts, strict=True)
        kept = {at.first for term, at in pairs if at.width and users.isdisjoint(term.variables)}
        pieces = [piece for piece in self.design.pieces if piece.first in kept]
        return Design(pieces, self._offset(set(formula.offsets) - users, self._coded))

    def changed(self, target: str | int, value: Any) -> Design:
        users, coded, n_rows = self._users(target), list(self._coded), self.table.n_rows
        if isinstance(target, int):
            coded[target] = np.full(n_rows, value, np.int32)
            return self._terms_with(users, coded)
        parts = []
        for name, vector in self._expansion._vectors.items():
            values, levels = vector.values, vector.levels
            if name == target:
                values = np.full(n_rows, value, np.float64 if levels is None else np.int32)
            parts.append(values[:, None] if levels is None else Factor(values, len(levels)))
        variables = [self._formula.variables[i] for i in users]
        expansion = Expansion(self.table._replace(parts=tuple(parts)), variables, 1)
        for k, i in enumerate(users):
            coded[i] = expansion._coded(k, variables[k], "")
        pieces, offset = self._terms_with(users, coded)
        if expansion.unseen:
            offset = np.where(_rows_of(expansion.unseen), np.nan, offset)
        return Design(pieces, offset)

    def slopes(self, column: str) -> Design:
        total = Design([])
        for i in self._users(column):  # the product rule: one variable at a time
            if (variable := self._formula.variables[i]).levels is None:
                coded = list(self._coded)
                coded[i] = variable_slopes(variable, column, self._expansion._columns)
                pieces, offset = self._terms_with([i], coded)
                total = Design(total.pieces + pieces, total.offset + offset)
        return total

    def _users(self, target: str | int) -> list[int]:
        return [target] if isinstance(target, int) else users_of(self._formula, target)

    def _terms_with(self, variables: Collection[int], coded: list[Array]) -> Design:
        pieces = [
            Piece(layout.first, _part(layout, coded))
            for term, layout in zip(self._formula.terms, self._formula.layouts, strict=True)
            if layout.width and any(i in variables for i in term.variables)
        ]
        return Design(pieces, self._offset(variables, coded))

    def _offset(self, variables: Collection[int], coded: list[Array]) -> Any:
        return sum(coded[i][0].astype(np.float64) for i in self._formula.offsets if i in variables)


def _rows_of(faults: list[Fault]) -> Mask | bool:
    return np.asarray(np.any([fault.rows for fault in faults], axis=0)) if faults else False

"""The rows of all a batch's problems, checked so that a fault costs only its own problem."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lbcore._core.batch.groups import sort_by_group
from lbcore._core.design.assemble import assemble_design
from lbcore._data.arrays import Array, Codes, Mask, Rows, first_row, take
from lbcore._data.data import FitData
from lbcore._data.table import DROP_REMEDY, Table, nonfinite_error
from lbcore._data.vectors import Levels, Vector
from lbcore._errors import InputError

NO_ROWS = "no rows are left to fit: every row has a missing value or a weight or size of zero"


def nothing_to_fit(faults: Iterable[str]) -> InputError:
    """Return the error for a batch in which no problem has a row left."""
    return InputError(f"none of the problems can be fitted; in one, {next(iter(faults), NO_ROWS)}")


def rows_by_group(codes: Codes, rows: Rows, n_groups: int) -> tuple[Array, Array]:
    """Return `rows` in order of their codes, and where each code's begin, and the end."""
    design = assemble_design((), len(codes), False)
    order = sort_by_group(design if rows is None else design.view(rows), codes)
    return order, np.append(0, np.bincount(take(codes, rows), minlength=n_groups).cumsum())


class BatchData(FitData):
    """Problems have `length` rows each, one after another, or else the rows of one code each.

    If `shares_table`, the vectors are so long but the table has one problem's rows. What a
    single fit would raise for goes into `faults`, and that problem's rows are left out.
    """

    def __init__(
        self,
        table: Table,
        vectors: dict[str, Vector],
        keys: Levels,
        *,
        missing: str,
        codes: Codes | None = None,
        shares_table: bool = False,
    ) -> None:
        self.table, self._vectors, self.keys, self._codes = table, vectors, keys, codes
        self.shares_table = shares_table
        self.n_rows = self.n_obs = table.n_rows * (len(keys) if shares_table else 1)
        self.length = self.n_rows // len(keys)
        self.rows, self.n_dropped = None, 0
        self.n_incomplete = np.zeros(len(keys), np.intp)
        self.faults: dict[int, str] = {}
        suspects = self._suspects()
        if codes is not None:
            self._leave_out([codes < 0])
        self._leave_out_empty(suspects)
        if missing == "drop":
            self._drop_incomplete(suspects)
        elif table.schema.has_factors:
            self.reject_nonfinite_table()
        for name, vector in suspects.items():
            self._reject_nonfinite(name, vector)
            self._check_sign(name)
        self._check_entries()
        self._check_frequencies()
        self._require_rows()
        if table.schema.has_factors:
            self.table = table.with_levels_in(self.table_rows())

    def refuse(self, name: str, bad: Mask, rule: str) -> None:
        """Give up the problems in whose kept rows `bad` is set."""
        if np.count_nonzero(bad):
            values = self.numbers(name)
            self._reject(bad, lambda row, place: f"{name} is {values[row]} in {place}, but {rule}")

    def refuse_rows(self, bad: Mask, describe: Callable[[int, str], str]) -> None:
        """Give up the problems that use a row of the table in which `bad` is set."""
        if not self.shares_table:
            self._reject(bad, describe)
        elif (row := first_row(bad, self.table_rows())) is not None:
            raise InputError(describe(row, f"row {row}"))

    def arrange(self) -> tuple[Rows, Array]:
        """Return the kept rows by problem, where each problem's begin, and the last one's end."""
        if self._codes is not None:
            return rows_by_group(self._codes, self.rows, len(self.keys))
        starts = np.arange(len(self.keys) + 1) * self.length
        return self.rows, starts if self.rows is None else self.rows.searchsorted(starts)

    def reject_nonfinite_table(self) -> None:
        """Give up the problems that use an entry of X that is missing or infinite."""
        found = list(self.table.nonfinite_entries())
        if not found:
            return
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        if self.shares_table:
            used = self.table_rows()
            if len(rows) if used is None else np.isin(rows, used).any():
                self.table.raise_for_nonfinite(used)
            return
        entry_of = np.full(self.n_rows, -1)
        entry_of[rows[::-1]] = np.arange(len(rows))[::-1]

        def describe(row: int, place: str) -> str:
            column = self.table.schema.columns[columns[entry_of[row]]]
            value = values[entry_of[row]]
            return str(nonfinite_error("X", f"{place}, column {column!r}", value, DROP_REMEDY))

        self._reject(entry_of >= 0, describe, may_empty=True)

    def table_rows(self) -> Rows:
        if self.rows is None or not self.shares_table:
            return self.rows
        return np.flatnonzero(np.bincount(self.rows % self.length))

    def problem_codes(self) -> Array:
        return self._owners(np.arange(self.n_rows))

    def _for_each_row(self, values: Array) -> Array:
        return np.tile(values, len(self.keys)) if self.shares_table else values

    def _owners(self, rows: Array) -> Array:
        return rows // self.length if self._codes is None else self._codes[rows]

    def _drop_incomplete(self, suspects: dict[str, Vector]) -> None:
        in_table = self.table.missing_rows()
        if in_table is not None and self.shares_table:
            in_table = np.tile(in_table, len(self.keys))
        for flags in (in_table, *(vector.missing() for vector in suspects.values())):
            if flags is not None:
                rows = self._kept(flags)
                counts = np.bincount(self._owners(rows), self._copies(rows), len(self.keys))
                self.n_incomplete += counts.astype(np.intp)
                self._leave_out([flags])

    def _reject_nonfinite(self, name: str, vector: Vector) -> None:
        def describe(value: Callable[[int], Any]) -> Callable[[int, str], str]:
            return lambda row, place: str(nonfinite_error(name, place, value(row), DROP_REMEDY))

        if (flags := vector.missing()) is not None:
            self._reject(flags, describe(lambda _: np.nan))
        if vector.values.dtype.kind == "f":
            self._reject(
                np.isinf(vector.values),
                describe(lambda row: max(np.atleast_1d(vector.values[row]), key=abs)),
            )

    def _reject(
        self, bad: Mask, describe: Callable[[int, str], str], *, may_empty: bool = False
    ) -> None:
        rows = self._kept(bad)
        if not len(rows):
            return
        problems, firsts = np.unique(self._owners(rows), return_index=True)
        for problem, row in zip(problems.tolist(), rows[firsts].tolist(), strict=True):
            place = row % self.length if self._codes is None else row
            self.faults[problem] = describe(row, f"row {place}")
        is_faulty = np.zeros(len(self.keys), bool)
        is_faulty[problems] = True
        by_row = is_faulty.repeat(self.length) if self._codes is None else is_faulty[self._codes]
        self._leave_out([by_row])
        if not may_empty:
            self._require_rows()

    def _require_rows(self) -> None:
        if not self.n_obs:
            raise nothing_to_fit(self.faults.values())

"""The columns of X in the forms that the core reads, and the search for bad entries."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn, TypeAlias, cast

import numpy as np

from lbcore._data.arrays import Array, Codes, Floats, Mask, Rows, first_row, take
from lbcore._data.schema import Schema
from lbcore._data.vectors import Labels, Vector, drop_unused, recode
from lbcore._errors import InputError

DROP_REMEDY = 'fill it in, or pass missing="drop" to leave out incomplete rows'
NAN_REMEDY = 'fill it in, or pass missing="nan" to get NaN for such rows'
UNSEEN_REMEDY = 'pass unseen="nan" or unseen="reference" to score such rows'
_BLOCK_ENTRIES = 1 << 17  # a scan holds this many entries at a time


class Factor(NamedTuple):
    """A categorical column. Level 0 is the reference, and code -1 is missing."""

    codes: Codes
    n_levels: int

    def without_reference(self) -> "Factor":
        """Give every level a column, by putting before them a reference that no row has."""
        return Factor(self.codes + (self.codes >= 0), self.n_levels + 1)


class FactorTimesNumbers(NamedTuple):
    """Columns that are mostly zero: row i has `values[k, i]` at level `codes[k, i]`, for each k."""

    codes: Codes
    n_levels: int
    values: Floats


Part: TypeAlias = Array | Factor | FactorTimesNumbers | Any  # the last is a SciPy CSR or CSC matrix


class Table(NamedTuple):
    """`parts` lie side by side, in the order of `schema.columns`.

    Once a formula is applied they are its terms', and the table's own columns are `inputs`.
    """

    n_rows: int
    schema: Schema
    parts: tuple[Part, ...]
    argument: str
    inputs: tuple[Part, ...] | None = None
    offset: Floats | None = None  # a formula's

    @property
    def own_parts(self) -> tuple[Part, ...]:
        """The parts that go with `schema.columns`."""
        return self.parts if self.inputs is None else self.inputs

    def vectors(self) -> Iterator[Vector]:
        """Yield each column of a frame, with no copy."""
        levels = (labels for labels in self.schema.levels if labels is not None)
        for part in self.own_parts:
            if isinstance(part, Factor):
                yield Vector(part.codes, next(levels))
            else:
                yield from map(Vector, cast(Array, part).T)

    def take(self, rows: Array) -> "Table":
        """Copy these rows of the parts, none of which may be sparse."""
        parts = tuple(_take(part, rows) for part in self.parts)
        return Table(len(rows), self.schema, parts, self.argument)

    def recoded(self, schema: Schema) -> "Table":
        """Code each factor by its levels in another schema, which include its own."""
        pairs = zip(self.schema.levels, schema.levels, strict=True)
        factors = ((own, new) for own, new in pairs if own is not None and new is not None)
        parts = list(self.parts)
        for i, part in enumerate(parts):
            if isinstance(part, Factor):
                own, new = next(factors)
                parts[i] = Factor(recode(Labels(part.codes, own), new), len(new))
        return self._replace(parts=tuple(parts), schema=schema)

    def with_levels_in(self, rows: Rows) -> "Table":
        """Keep the factor levels that occur in `rows`, and refuse a missing one there."""
        parts, levels = list(self.parts), list(self.schema.levels)
        factor_parts = (i for i, part in enumerate(parts) if isinstance(part, Factor))
        for j, labels in enumerate(self.schema.levels):
            if labels is None:
                continue
            i = next(factor_parts)
            codes = cast(Factor, parts[i]).codes
            if codes.min(initial=0) < 0 and first_row(codes < 0, rows) is not None:
                self.raise_for_nonfinite(rows)
            if rows is not None:
                codes, labels = drop_unused(Labels(codes, labels), rows)
                parts[i], levels[j] = Factor(codes, len(labels)), labels
        if rows is None:
            return self
        return self._replace(parts=tuple(parts), schema=replace(self.schema, levels=tuple(levels)))

    def with_full_factor(self) -> "Table":
        """Let the first factor stand in for an intercept, with a column for each of its levels."""
        parts = list(self.parts)
        i, factor = next((i, part) for i, part in enumerate(parts) if isinstance(part, Factor))
        parts[i] = factor.without_reference()
        first = next(j for j, labels in enumerate(self.schema.levels) if labels is not None)
        return self._replace(parts=tuple(parts), schema=replace(self.schema, full_factor=first))

    def level_places(self, rows: Rows = None) -> Iterator[Array]:
        """Yield, for each factor, where the level of each of `rows` is in `schema.all_levels`."""
        factors = (part for part in self.own_parts if isinstance(part, Factor))
        start = 0
        for factor, levels in zip(factors, filter(None, self.schema.levels), strict=True):
            yield take(factor.codes, rows) + (start + len(levels) - factor.n_levels)
            start += len(levels)

    def missing_rows(self) -> Mask | None:
        """Flag the rows that lack an entry; None if there are none."""
        flags = np.zeros(self.n_rows, dtype=bool)
        for rows, _, values in self.nonfinite_entries():
            flags[rows[np.isnan(values)]] = True
        return flags if flags.any() else None

    def check_finite(self, rows: Rows, remedy: str = DROP_REMEDY) -> None:
        """Refuse a missing or infinite entry among `rows`."""
        wanted = np.full(self.n_rows, rows is None)
        if rows is not None:
            wanted[rows] = True
        for bad_rows, columns, values in self.nonfinite_entries():
            hits = np.flatnonzero(wanted[bad_rows])
            if len(hits):
                i = hits[0]
                place = f"row {bad_rows[i]}, column {self.schema.columns[columns[i]]!r}"
                raise nonfinite_error(self.argument, place, values[i], remedy)

    def raise_for_nonfinite(self, rows: Rows, remedy: str = DROP_REMEDY) -> NoReturn:
        """Name the entry, among `rows`, that kept a sum over the table from being finite."""
        self.check_finite(rows, remedy)
        raise InputError(
            f"{self.argument} has values so large that sums of them overflow; "
            "rescale its largest columns"
        )

    def nonfinite_entries(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield rows, columns and values, a block at a time."""
        first_column = 0
        part: Any
        for part in self.own_parts:
            if isinstance(part, Factor):
                rows = np.flatnonzero(part.codes < 0)
                yield rows, np.full(len(rows), first_column), np.full(len(rows), np.nan)
                first_column += 1
                continue
            if part.dtype.kind == "f":
                scan = _scan_dense if isinstance(part, np.ndarray) else _scan_sparse
                for rows, columns, values in scan(part):
                    yield rows, columns + first_column, values
            first_column += part.shape[1]


def nonfinite_error(argument: str, place: str, value: float, remedy: str) -> InputError:
    """Describe a missing or infinite entry; `remedy` is for a missing one."""
    if np.isnan(value):
        return InputError(
            f"{argument} has a missing value (NaN, None or masked) in {place}; {remedy}"
        )
    return InputError(
        f"{argument} has an infinite value ({value}) in {place}; replace it or remove the row"
    )


def _take(part: Any, rows: Array) -> Part:
    if isinstance(part, np.ndarray):
        is_by_rows = abs(part.strides[0]) > abs(part.strides[1])
        return part[rows] if is_by_rows else np.array([column.take(rows) for column in part.T]).T
    codes, n_levels, *values = part
    return type(part)(codes.take(rows, axis=-1), n_levels, *(v.take(rows, axis=-1) for v in values))


def _scan_dense(matrix: Array) -> Iterator[tuple[Array, Array, Array]]:
    step = max(1, _BLOCK_ENTRIES // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        block = matrix[start : start + step]
        finite = np.isfinite(block)
        if not finite.all():
            rows, columns = np.divmod(np.flatnonzero(~finite), block.shape[1])
            yield rows + start, columns, block[rows, columns]


def _scan_sparse(matrix: Any) -> Iterator[tuple[Array, Array, Array]]:
    for positions, _, values in _scan_dense(matrix.data[: matrix.nnz, None]):
        major = np.searchsorted(matrix.indptr, positions, side="right") - 1
        minor = matrix.indices[positions]
        yield (major, minor, values) if matrix.format == "csr" else (minor, major, values)

"""The table of a mixture's component densities."""

from collections.abc import Iterator

import numpy as np

from lbcore._data.arrays import Array, Floats, Rows
from lbcore._data.machine import require_memory
from lbcore._data.table import Table, nonfinite_error
from lbcore._errors import InputError, listing

_BLOCK_ENTRIES = 1 << 17


def dense_densities(table: Table) -> Table:
    """Return the table with every part a dense array of numbers."""
    schema = table.schema
    if not schema.columns:
        raise InputError(f"{table.argument} has no columns; pass one for each component")
    if schema.has_factors:
        pairs = zip(schema.columns, schema.levels, strict=True)
        text = [column for column, levels in pairs if levels is not None]
        raise InputError(
            f"{table.argument} must hold densities, but {listing(text)} holds text or "
            "categories; convert it to numbers or leave it out"
        )
    if all(isinstance(part, np.ndarray) for part in table.parts):
        return table
    require_memory(
        8 * table.n_rows * len(schema.columns),
        f"a dense copy of the sparse {table.argument}",
        "merge equal rows and pass their counts as weights",
    )
    parts = (part if isinstance(part, np.ndarray) else part.toarray() for part in table.parts)  # type: ignore[union-attr]
    return table._replace(parts=tuple(parts))


def blocks(table: Table, rows: Rows) -> Iterator[tuple[Array, Floats]]:
    """Yield the numbers of some of `rows` and a float64 copy of them, until all are done."""
    step = max(1, _BLOCK_ENTRIES // len(table.schema.columns))
    numbers = np.arange(table.n_rows) if rows is None else rows
    for start in range(0, len(numbers), step):
        some = numbers[start : start + step]
        index = slice(start, start + step) if rows is None else some
        yield some, np.hstack([part[index] for part in table.parts], dtype=np.float64)


def refuse_invalid(table: Table, rows: Rows, is_log: bool, remedy: str) -> None:
    """Raise for the first invalid row, if there is one; `remedy` is for a missing value."""
    least = -np.inf if is_log else 0
    for numbers, block in blocks(table, rows):
        bad = ~((block >= least) & (block < np.inf))
        flags = bad.any(axis=1) | (block == least).all(axis=1)
        if not flags.any():
            continue
        i = flags.argmax()
        if not bad[i].any():
            raise InputError(
                f"{table.argument} is {least} throughout row {numbers[i]}, so no component can "
                "have produced it; remove the row or add a component that covers it"
                + ("" if is_log else ", or if it has underflowed pass logarithms with log=True")
            )
        j = bad[i].argmax()
        place = f"row {numbers[i]}, column {table.schema.columns[j]!r}"
        if not block[i, j] < 0:
            raise nonfinite_error(table.argument, place, block[i, j], remedy)
        raise InputError(
            f"{table.argument} is {block[i, j]} in {place}, but a density cannot be negative; "
            "correct it, or pass log=True if these are log densities"
        )


def memberships(block: Floats, weights: Floats, is_log: bool) -> tuple[Floats, Floats]:
    """Return the posteriors on the support and the log density of each row; NaN if it has none."""
    support = weights > 0
    with np.errstate(all="ignore"):
        terms = block[:, support] if is_log else np.log(block[:, support])
        top = terms.max(axis=1, keepdims=True)
        terms = np.exp(terms - top) * weights[support]
        total = terms.sum(axis=1, keepdims=True)
        return terms / total, (top + np.log(total))[:, 0]

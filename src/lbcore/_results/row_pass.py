"""One threaded pass over new rows, a block at a time, so that a design is never held whole."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from lbcore._data.arrays import Floats, Mask
from lbcore._data.blocks import Block, Design, new_block
from lbcore._data.options import check_choice, read_threads
from lbcore._data.pieces import times
from lbcore._data.scoring import (
    MISSING_RULES,
    UNSEEN_RULES,
    _read_table,
    column_or_value,
    read_new_numbers,
    read_new_rows,
)
from lbcore._data.sparse import is_sparse
from lbcore._data.table import NAN_REMEDY
from lbcore._results.prediction import check_offset_order, warn_of_absent_levels

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit

T = TypeVar("T")
_BLOCK_NUMBERS = 1 << 19
_LEAST_ROWS, _MOST_ROWS = 64, 1 << 15


class RowOptions(NamedTuple):
    """The options of `predict`."""

    exposure: Any = None
    offset: Any = None
    missing: str = "raise"
    unseen: str = "raise"
    threads: int | None = None


class Scored(NamedTuple):
    """A block and its linear predictors: outputs by rows, with NaN in a row that has none."""

    rows: Any  # where they are in X
    block: Block
    linear: Floats
    is_blank: Mask


class RowPass:
    """X, read as `predict` reads it. Blocks are fixed by the problem, never by the threads."""

    def __init__(
        self, fit: "LinearFit", X: Any, options: RowOptions, needs_offsets: bool = True
    ) -> None:
        exposure, offset, missing, unseen, threads = options
        fit._require_valid()
        check_choice("missing", missing, MISSING_RULES)
        check_choice("unseen", unseen, UNSEEN_RULES)
        self.fit, self._X, self._options, self._threads = fit, X, options, read_threads(threads)
        table, self._blank = _read_table(X, fit._schema, missing, unseen)
        parts: Any = table.parts
        self.table = table._replace(parts=tuple(p.tocsr() if is_sparse(p) else p for p in parts))
        self.n_rows, self.coef = table.n_rows, np.array(fit.coef, ndmin=2, order="C")
        check_offset_order(fit, offset)
        n_classes = len(fit.params) if fit.params.ndim == 2 else None
        self._offset = self.numbers(offset, "offset", needs_offsets and fit._has_offset, n_classes)
        self.exposure = fit._exposures(exposure, X, self.n_rows, missing) if needs_offsets else None
        if fit._absorbed is not None and needs_offsets:
            effects, is_unknown = fit._absorbed.totals(X, None, self.n_rows, missing, unseen)
            self._offset = effects if self._offset is None else effects + self._offset
            self._blank = is_unknown if self._blank is None else self._blank | is_unknown
        if fit._absent and unseen != "reference":
            is_absent = partial(np.isin, test_elements=fit._absent)
            warn_of_absent_levels(table, np.zeros((self.n_rows, 1)), is_absent)

    def numbers(
        self, value: Any, name: str, is_needed: bool = False, n_classes: int | None = None
    ) -> Floats | None:
        """Read an argument that has a number for each row."""
        value, missing = column_or_value(value, self._X, self.fit._schema), self._options.missing
        return read_new_numbers(
            value,
            name,
            self._X,
            self.n_rows,
            fitted_with=is_needed,
            missing=missing,
            n_classes=n_classes,
        )

    def map(self, work: Callable[[Scored], T], numbers_per_row: int) -> Iterator[T]:
        """Yield the work's result for each block, in order."""
        size = min(max(_BLOCK_NUMBERS // max(numbers_per_row, 1), _LEAST_ROWS), _MOST_ROWS)
        blocks = [slice(start, start + size) for start in range(0, self.n_rows, size)]

        def run(rows: slice) -> T:
            with np.errstate(all="ignore"):  # such rows get NaN
                return work(self.score(rows))

        if self._threads == 1 or len(blocks) < 2:
            yield from map(run, blocks)
            return
        pool = ThreadPoolExecutor(self._threads)
        try:
            yield from pool.map(run, blocks)
        finally:
            pool.shutdown(cancel_futures=True)

    def score(self, rows: Any) -> Scored:
        """Score a slice or a list of rows, and refuse those that `predict` would."""
        block = new_block(self.table, rows)
        linear = self.linear(block, block.design) + self.constants(rows)
        is_blank: Any = ~np.isfinite(linear).all(axis=0) | block.faulty_rows()
        missing, unseen = self._options.missing, self._options.unseen
        is_unseen = unseen != "reference" and block.unseen_rows()
        if (missing == "raise" and is_blank.any()) or (unseen == "raise" and np.any(is_unseen)):
            # Read whole, X gives an error that counts rows from its start.
            table, _ = read_new_rows(self._X, self.fit._schema, missing=missing, unseen=unseen)
            table.raise_for_nonfinite(np.arange(self.n_rows)[rows][is_blank], NAN_REMEDY)
        is_blank |= is_unseen
        if self._blank is not None:
            is_blank |= self._blank[rows]
        linear[:, is_blank] = np.nan
        return Scored(rows, block, linear, is_blank)

    def linear(self, block: Block, design: Design) -> Floats:
        """Return some columns' part of the linear predictors."""
        products = times(design.pieces, self.coef, block.table.n_rows)
        return np.add(products, design.offset, order="C")

    def constants(self, rows: Any) -> Floats:
        """Return the part that no column has: the intercept, and the caller's offset."""
        intercept = np.reshape(self.fit.intercept, (-1, 1))
        return intercept if self._offset is None else intercept + self._offset[rows].T

"""One partition as a fit's data, with the labels that all partitions share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lbcore._data import vectors
from lbcore._data.arrays import Codes, Mask
from lbcore._data.columns import join_adjacent, read_column
from lbcore._data.data import FitData
from lbcore._data.formula.expansion import blank_parts
from lbcore._data.formula.rows import expand_formula
from lbcore._data.frames import as_frame, check_indexes, check_unique
from lbcore._data.reading import read_table
from lbcore._data.schema import Schema
from lbcore._data.table import Factor, Part, Table
from lbcore._data.vectors import Labels, Levels, Vector
from lbcore._drivers.dask.alignment import Blocks, count_rows
from lbcore._errors import InputError

CHANGED = (
    "X changed between two passes over it; a Dask collection must give the same rows each time "
    "it is computed, so persist it or write it to files first"
)


class Common(NamedTuple):
    """What the partitions must agree on."""

    schema: Schema
    levels: Mapping[str, Levels]  # of the other arguments that hold labels


class PartialData(FitData):
    """Some of the rows, perhaps none. Checks that concern all the rows are noted, not made."""

    def _begin(self) -> None:
        self.found: dict[str, bool] = {}
        self.factors: dict[int, Vector] = {}  # by position, as they were read
        self.no_rows: str | None = None  # the complaint, should all partitions be like this one
        self._common: Mapping[str, Levels] = {}
        self.n_obs = self.n_dropped = 0

    def require(self, found: Any, complaint: str) -> None:
        self.found[complaint] = bool(found)

    def check_table(self) -> None:
        """Refuse what a fit in memory would find out from its sums."""

    def labels(self, name: str) -> Labels:
        if name in self._common:
            return Labels(self.vector(name).values, self._common[name])
        return super().labels(name)

    def adopt(self, common: Common) -> None:
        """Code every label by its place among those of all the partitions."""
        for name, levels in common.levels.items():
            codes = recode(self.labels(name), levels)
            self._vectors[name] = self.vector(name)._replace(
                values=codes, levels=levels, masked=None, exact=None
            )
        self._common = common.levels
        if not self.n_obs:
            self.table = blank_table(common.schema, self.table.n_rows)
            return
        with _unless_changed():
            self.table = self.table.recoded(common.schema)
        if common.schema.formula is not None:
            expand_formula(self, common.schema, common.schema.formula)
        if common.schema.full_factor is not None:
            self.table = self.table.with_full_factor()

    def _read(self, X: Any) -> Table:
        """Whether text makes a sensible factor is judged later, on all of its levels."""
        frame = as_frame(X, "X")
        if frame is None:
            return read_table(X)
        check_unique(frame.names, "X")
        columns = []
        for j in range(len(frame.names)):
            vector = frame.vector(j)
            if vector.categorical or not vector.holds_numbers():
                self.factors[j] = vector
                vector = vector._replace(categorical=True)
            columns.append(read_column(vector, frame.where(j)))
        parts, levels = [part for part, _ in columns], tuple(labels for _, labels in columns)
        return Table(frame.n_rows, Schema(frame.names, levels, True), join_adjacent(parts), "X")


class PartitionData(PartialData):
    """One partition of a single fit."""

    absorbed: list[Codes]  # the codes of any absorbed factors, in the rows in use

    def __init__(self, blocks: Blocks, *, missing: str, matrix_y: bool) -> None:
        self._begin()
        self.n_obs = count_rows(blocks["X"])
        if not self.n_obs:
            return
        check_indexes(blocks)
        others = {name: block for name, block in blocks.items() if name != "X"}
        try:
            super().__init__(self._read(blocks["X"]), missing=missing, matrix_y=matrix_y, **others)
        except InputError as error:
            if self.n_obs:
                raise
            self.no_rows = str(error)

    def leave_out(self, flags: Mask) -> None:
        """Stop using these rows."""
        self._leave_out([flags])

    def check_table(self) -> None:
        self.table.check_finite(self.rows)


def blank_table(schema: Schema, n_rows: int) -> Table:
    """Return a table whose numbers are all 0 and whose factors are at their first level."""
    parts: list[Part] = []
    for levels, run in groupby(schema.levels):
        width = len(list(run))
        if levels is None:
            parts.append(np.zeros((n_rows, width), np.uint8))
        else:
            parts += [Factor(np.zeros(n_rows, np.int32), len(levels))] * width
    table = Table(n_rows, schema, tuple(parts), "X")
    if schema.formula is not None:
        return table._replace(parts=blank_parts(schema.formula, n_rows), inputs=table.parts)
    return table if schema.full_factor is None else table.with_full_factor()


def recode(labels: Labels, levels: Levels) -> Any:
    """Return each row's position among `levels`, which include its own."""
    with _unless_changed():
        return vectors.recode(labels, levels)


@contextmanager
def _unless_changed() -> Iterator[None]:
    """Blame the collection for a label that the survey did not find."""
    try:
        yield
    except KeyError:
        raise InputError(CHANGED) from None

"""A fit's row-aligned arguments, checked together."""

import copy
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from lbcore._data.absorbed import read_absorbed
from lbcore._data.arrays import (
    Array,
    Codes,
    Floats,
    Mask,
    Rows,
    first_row,
    rows_without,
    take,
    to_floats,
)
from lbcore._data.clusters import clusterings, read_clusters, ways_of
from lbcore._data.frames import check_indexes, read_vector
from lbcore._data.options import check_choice, check_cluster_count
from lbcore._data.reading import read_rows_to_fit
from lbcore._data.strata import read_strata
from lbcore._data.table import DROP_REMEDY, Table, nonfinite_error
from lbcore._data.vectors import Labels, Vector
from lbcore._errors import InputError

# These are never negative, and 0 leaves the row out.
_SIZES = ("weights", "frequencies", "trials", "exposure")
_NUMBERS = frozenset((*_SIZES, "offset", "time", "entry"))
_REQUIRED = ("y", "time", "event")
_GREATEST_FREQUENCY = 1e12


class FitData:
    """X and the arguments that have a value per row; those that are None are skipped.

    Nothing is compacted: every vector keeps its full length, `rows` lists the rows to use
    (None for all), and whatever the other rows hold is neither checked nor meaningful.
    `n_obs` is the number of those rows; `n_repeated` and `n_dropped` count by the frequencies.
    """

    __slots__ = ("_vectors", "n_dropped", "n_obs", "rows", "table")

    def __init__(
        self,
        X: Any,
        *,
        table_name: str = "X",
        missing: str = "raise",
        matrix_y: bool = False,
        **arguments: Any,
    ) -> None:
        check_choice("missing", missing, ("raise", "drop"))
        self.table: Table = read_rows_to_fit(X, table_name)
        self._vectors: dict[str, Vector] = {}
        for name, value in arguments.items():
            if value is not None or name in _REQUIRED:
                self._vectors[name] = read_aligned(value, name, self.table.n_rows, matrix_y)
        check_indexes({table_name: X, **arguments})
        self.rows: Rows = None
        self.n_obs = self.table.n_rows
        self.n_dropped = 0
        suspects = self._suspects()
        if suspects or missing == "drop" or matrix_y:
            self._choose_rows(suspects, drop=missing == "drop")
            self._check_values(suspects)
        self._check_entries()
        self._check_frequencies()
        if self.table.schema.has_factors:
            self.table = self.table.with_levels_in(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._vectors

    def has_only(self, names: frozenset[str]) -> bool:
        """Tell whether every argument that was given is among these."""
        return names.issuperset(self._vectors)

    def vector(self, name: str) -> Vector:
        """Return an argument as it was read."""
        return self._vectors[name]

    def pop(self, name: str) -> Vector:
        """Return an argument as it was read, and let go of it."""
        return self._vectors.pop(name)

    def numbers(self, name: str) -> Floats:
        """Return an argument as contiguous float64."""
        return to_floats(self._vectors[name].numbers(name))

    def optional(self, name: str) -> Floats | None:
        """Return an argument as contiguous float64, or None if it was not given.

        The offset includes a formula's.
        """
        given = self.numbers(name) if name in self._vectors else None
        if name != "offset" or self.table.offset is None:
            return given
        with np.errstate(all="ignore"):  # in rows that are left out
            return self._for_each_row(self.table.offset) + (0 if given is None else given)

    def labels(self, name: str) -> Labels:
        """Return an argument as contiguous int32 codes for the labels in the kept rows."""
        return self._vectors[name].labels(self.rows)

    @property
    def n_repeated(self) -> int:
        """The number of rows in use, each counted as often as its frequency says."""
        if not self.n_obs or "frequencies" not in self._vectors:
            return self.n_obs
        return int(take(self.numbers("frequencies"), self.rows).sum())

    def cluster_ways(self) -> list[Labels]:
        """Return each column of the clusters, if there are any."""
        return ways_of(self._vectors["cluster"], self.rows) if "cluster" in self._vectors else []

    def clusters(self) -> Codes | None:
        """Return the `clusterings`, if there are clusters. One cluster alone is refused."""
        if "cluster" not in self._vectors:
            return None
        ways = self.cluster_ways()
        check_cluster_count(min(len(way.levels) for way in ways))
        return clusterings(ways)

    def refuse(self, name: str, bad: Mask, rule: str) -> None:
        """Raise for the first kept row in which `bad` is set, quoting the argument's value."""
        row = first_row(bad, self.rows)
        if row is not None:
            raise InputError(f"{name} is {self.numbers(name)[row]} in row {row}, but {rule}")

    def refuse_rows(self, bad: Mask, describe: Callable[[int, str], str]) -> None:
        """Raise for the first kept row of the table in which `bad` is set."""
        if (row := first_row(bad, self.rows)) is not None:
            raise InputError(describe(row, f"row {row}"))

    def table_rows(self) -> Rows:
        """Return the rows of the table that are in use."""
        return self.rows

    def problem_codes(self) -> Array | None:
        """Return each row's problem, if there are several."""
        return None

    def require(self, found: Any, complaint: str) -> None:
        """Raise unless something that the data must have somewhere was found in these rows."""
        if not found:
            raise InputError(complaint)

    def on_rows(self, rows: Rows) -> Self:
        """Return the same arguments with other rows in use."""
        other = copy.copy(self)
        other.rows = rows
        return other

    def with_weights(self, weights: Floats | None) -> Self:
        """Return the same table and rows, with these weights as the only argument."""
        other = copy.copy(self)
        other._vectors = {} if weights is None else {"weights": Vector(weights)}
        return other

    def _for_each_row(self, values: Array) -> Array:
        """Lay out something that each of the table's rows has, as the arguments are."""
        return values

    def _suspects(self) -> dict[str, Vector]:
        return {name: v for name, v in self._vectors.items() if not _is_sound(name, v)}

    def _leave_out_empty(self, suspects: dict[str, Vector]) -> list[str]:
        """Leave out the rows that count for nothing, and name what may have been zero."""
        self._leave_out(self._zero_size(name) for name in _SIZES if name in suspects)
        sizes = [name for name in _SIZES if name in self._vectors]
        if "y" in self._vectors and self._vectors["y"].values.ndim == 2:
            self._leave_out([np.count_nonzero(self._vectors["y"].values, axis=1) == 0])
            sizes.append("counts")
        return sizes

    def _choose_rows(self, suspects: dict[str, Vector], *, drop: bool) -> None:
        sizes = self._leave_out_empty(suspects)
        incomplete = {name: vector.missing() for name, vector in suspects.items()}
        if drop:
            for flags in (self.table.missing_rows(), *incomplete.values()):
                if flags is not None:
                    self.n_dropped += int(self._copies(self._kept(flags)).sum())
                    self._leave_out([flags])
        else:
            for name, flags in incomplete.items():
                if flags is not None and (row := first_row(flags, self.rows)) is not None:
                    raise nonfinite_error(name, f"row {row}", np.nan, DROP_REMEDY)
        if not self.n_obs:
            causes = ["a missing value"] * bool(self.n_dropped) + [f"zero {size}" for size in sizes]
            raise InputError(f"no rows are left to fit: every row has {' or '.join(causes)}")

    def _kept(self, flags: Mask) -> Array:
        flags = flags if flags.ndim == 1 else np.asarray(flags.any(axis=1))
        return np.flatnonzero(flags) if self.rows is None else self.rows[flags[self.rows]]

    def _copies(self, rows: Array) -> Floats:
        """The frequencies of rows that are dropped unchecked; 1 where one makes no sense."""
        if "frequencies" not in self._vectors:
            return np.ones(len(rows))
        given = self.numbers("frequencies")[rows]
        return np.where(is_frequency(given), given, 1)

    def _zero_size(self, name: str) -> Mask:
        zero: Mask = self._vectors[name].values == 0
        if name in ("trials", "exposure") and zero.any():
            # A count out of nothing is a mistake, so that row stays for the model to refuse.
            zero &= ~(np.abs(self.numbers("y")) > 0)
        return zero

    def _leave_out(self, masks: Iterable[Mask | None]) -> None:
        for flags in masks:
            if flags is not None and np.count_nonzero(flags):
                self.rows = rows_without(flags, self.rows)
                self.n_obs = len(self.rows)

    def _check_values(self, suspects: dict[str, Vector]) -> None:
        for name, vector in suspects.items():
            values = vector.values
            if values.dtype.kind == "f":
                row = first_row(np.isinf(values), self.rows)
                if row is not None:
                    entries = np.atleast_1d(values[row])
                    raise nonfinite_error(name, f"row {row}", entries[np.isinf(entries)][0], "")
            self._check_sign(name)

    def _check_sign(self, name: str) -> None:
        if name in _SIZES:
            rule = "it cannot be negative; correct or remove the row"
            self.refuse(name, self._vectors[name].values < 0, rule)

    def _check_entries(self) -> None:
        if "entry" in self._vectors:
            late = self.numbers("entry") >= self.numbers("time")
            self.refuse("entry", late, "it must be earlier than time; correct or remove the row")

    def _check_frequencies(self) -> None:
        if "frequencies" in self._vectors:
            rule = "it must be a whole number of rows, at most 1e12; pass other sizes as weights="
            self.refuse("frequencies", ~is_frequency(self.numbers("frequencies")), rule)


def is_frequency(values: Floats) -> Mask:
    """Flag the values that can be a number of copies."""
    return np.asarray(np.floor(values.clip(0, _GREATEST_FREQUENCY)) == values)


def _is_sound(name: str, vector: Vector) -> bool:
    """Tell, in as few passes as may be, that no entry is bad or leaves its row out."""
    values = vector.values
    if values.dtype.kind != "f":
        return vector.missing() is None
    if name in _SIZES and np.count_nonzero(values > 0) < values.size:
        return False
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def read_aligned(value: Any, name: str, n_rows: int, matrix_y: bool = False) -> Vector:
    """Read an argument that has a value for each row of X."""
    if name == "strata":
        return read_strata(value, n_rows)
    if name == "absorb":
        return read_absorbed(value, n_rows)
    if name == "cluster":
        return read_clusters(value, n_rows)
    vector = read_vector(value, name, n_rows, allow_matrix=matrix_y and name in ("y", "offset"))
    if name not in _NUMBERS:
        return vector
    return Vector(to_floats(vector.numbers(name)), columns=vector.columns)

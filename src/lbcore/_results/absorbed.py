"""A fit's absorbed effects, and their part of new rows' linear predictors."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from lbcore._data.absorbed import (
    AbsorbedFactor,
    absorbed_frame,
    columns_of,
    crossed_labels,
    labels_in,
)
from lbcore._data.arrays import Array, Floats, Mask, first_row, read_only
from lbcore._data.frames import Frame, as_frame, check_indexes, is_scalar, read_vector
from lbcore._data.scoring import match_levels
from lbcore._data.table import NAN_REMEDY, UNSEEN_REMEDY, nonfinite_error
from lbcore._data.vectors import Labels, Vector
from lbcore._errors import InputError, listing
from lbcore._results.record import Record


class Absorbed(Record):
    """`rank` counts the effects that are not redundant, and `n_left_out` the rows that had no
    finite one."""

    factors: tuple[AbsorbedFactor, ...]
    rank: int
    n_left_out: int

    def __post_init__(self) -> None:
        frozen = (factor._replace(effects=read_only(factor.effects)) for factor in self.factors)
        self.__dict__["factors"] = tuple(frozen)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that the factors are made of."""
        return columns_of([factor.columns for factor in self.factors])

    @cached_property
    def by_label(self) -> dict[str, dict[Any, float]]:
        """Each factor's effects."""
        return {f.name: dict(zip(f.levels, f.effects.tolist(), strict=True)) for f in self.factors}

    def view(self) -> Mapping[str, Mapping[Any, float]]:
        """Return `by_label`, read-only."""
        return MappingProxyType({name: MappingProxyType(d) for name, d in self.by_label.items()})

    def facts(self) -> dict[str, str]:
        """Add to the heading of the summary."""
        sizes = ", ".join(f"{f.name} ({len(f.levels):,} levels)" for f in self.factors)
        facts = {"Absorbed": f"{sizes}; {self.rank:,} parameters"}
        if self.n_left_out:
            facts["Left out"] = f"{self.n_left_out:,} rows that have no finite effect"
        return facts

    def totals(
        self, X: Any, given: Any, n_rows: int, missing: str, unseen: str
    ) -> tuple[Floats, Mask]:
        """Return the sum of each row's effects, and flags of the rows that are to have no score."""
        columns = label_table(X, given, n_rows, self.columns)
        totals, is_blank = np.zeros(n_rows), np.zeros(n_rows, bool)
        for factor in self.factors if n_rows else ():
            vector, where = labels_of_factor(columns, factor.columns)
            try:
                codes = match_levels(vector, factor.levels, where, missing=missing, unseen=unseen)
            except InputError as error:
                if not self.n_left_out or "unseen=" not in str(error):
                    raise
                note = "Levels with only zeros or one outcome were left out of the fit, and count"
                raise InputError(f"{error}. {note} as unseen") from None
            totals += factor.effects[codes]
            is_blank |= codes < 0
        return totals, is_blank


def totals_by_group(
    batch: Any, groups: list[Array], X: Any, given: Any, n_rows: int, missing: str, unseen: str
) -> Floats:
    """Return the sum of each row's effects in its own fit, or NaN. `groups` are the fits' rows."""
    totals = np.zeros(n_rows)
    if (some := next(filter(None, batch._absorbed), None)) is None:
        return totals
    columns = label_table(X, given, n_rows, some.columns)
    for f, factor in enumerate(some.factors):
        vector, where = labels_of_factor(columns, factor.columns)
        codes, levels = vector.labels()
        labels = Labels(np.broadcast_to(codes, n_rows), levels)
        if missing == "raise" and (row := first_row(codes < 0)) is not None:
            raise nonfinite_error(where, f"row {row}", np.nan, NAN_REMEDY)
        totals[labels.codes < 0] = np.nan
        for key, absorbed, rows in zip(batch.keys, batch._absorbed, groups, strict=True):
            if absorbed is None or not len(rows := rows[labels.codes[rows] >= 0]):
                continue
            _, known, effects = absorbed.factors[f]
            own = Vector(*labels_in(labels, rows))
            rule = "nan" if unseen == "raise" else unseen
            places = match_levels(own, known, where, missing=missing, unseen=rule)
            if unseen == "raise" and (row := first_row(places < 0)) is not None:
                raise InputError(
                    f"{where} is {levels[labels.codes[rows[row]]]!r} in row {rows[row]}, an unseen "
                    f"level: the fit of {key!r} has no effect for it; {UNSEEN_REMEDY}"
                )
            totals[rows] += np.append(effects, np.nan)[places]
    return totals


def labels_of_factor(columns: Frame, names: tuple[str, ...]) -> tuple[Vector, str]:
    """Return a factor's labels, and what a message calls them."""
    positions = [columns.names.index(name) for name in names]
    vectors = [read_vector(columns.fetch(j), columns.where(j), columns.n_rows) for j in positions]
    if len(names) == 1:
        return vectors[0], columns.where(positions[0])
    crossed: Labels = crossed_labels([vector.labels() for vector in vectors])
    return Vector(*crossed), ":".join(names)


def label_table(X: Any, given: Any, n_rows: int, names: tuple[str, ...]) -> Frame:
    """Return the absorbed columns of new rows, which are those `given` or else among X's."""
    if given is None:
        frame = as_frame(X, "X")
        if frame is None or not set(names) <= set(frame.names):
            raise InputError(
                f"the model absorbs {listing(names)}; add that to X's columns, or pass the labels "
                "of these rows as absorb="
            )
        return frame
    is_tuple = isinstance(given, tuple) and len(given) == len(names) > 1
    if is_scalar(given) or (is_tuple and all(map(is_scalar, given))):
        given = dict(zip(names, given if is_tuple else [given], strict=False))
    check_indexes({"X": X, "absorb": given})
    if isinstance(given, Mapping) and all(map(is_scalar, given.values())):
        frame = absorbed_frame({name: [label] for name, label in given.items()}, 1)
    else:
        frame = absorbed_frame(given, n_rows)
    if frame.n_rows not in (1, n_rows):
        raise InputError(f"absorb has {frame.n_rows} rows, but X has {n_rows}; pass one for each")
    if set(names) <= set(frame.names):
        return frame
    if len(frame.names) != len(names) or set(names) & set(frame.names):
        raise InputError(
            f"absorb has the columns {listing(frame.names)}, but the model absorbs "
            f"{listing(names)}; pass those"
        )
    return frame._replace(names=names)

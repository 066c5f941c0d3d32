"""Each row's probability of being the one that is chosen in its set."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Array, Codes, Floats, first_row
from lbcore._data.machine import require_memory
from lbcore._data.matched import set_codes
from lbcore._data.pieces import means_of, side_by_side, times
from lbcore._data.schema import Schema
from lbcore._data.scoring import column_or_value, formula_strata, read_new_labels
from lbcore._data.table import NAN_REMEDY, Table, nonfinite_error
from lbcore._errors import InputError, listing
from lbcore._links import LINKS
from lbcore._results.delta import Covariance

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_LEAST_GAP = -700  # below which an interval's weights would underflow


class Sets(NamedTuple):
    """The rows' sets, by code. Those that have none make up the last one."""

    codes: Codes

    def total(self, values: Array) -> Floats:
        """Give each row its set's sum."""
        return np.bincount(self.codes + 1, values).astype(np.float64, copy=False)[self.codes + 1]

    def largest(self, values: Array) -> Array:
        """Give each row its set's greatest value, or NaN if it has one."""
        tops = np.full(int(self.codes.max(initial=0)) + 2, -np.inf)
        with np.errstate(invalid="ignore"):
            np.maximum.at(tops, self.codes, values)
        tops[-1] = np.nan
        return tops[self.codes]


def read_new_sets(strata: Any, X: Any, schema: Schema, n_rows: int, missing: str) -> Sets:
    """Read the labels of new rows' sets, which need not be the fit's. One may stand for all."""
    strata = formula_strata(X, schema) if strata is None else column_or_value(strata, X, schema)
    if strata is None:
        columns = schema.formula.strata if schema.formula else ()
        remedy = f"add {listing(columns)} to X, or " if columns else ""
        raise InputError(
            f"a row's probability depends on the rest of its set; {remedy}pass strata= with each "
            "row's set, or with one label if the rows are one set"
        )
    if not n_rows:
        return Sets(np.zeros(0, np.int32))
    codes = set_codes(read_new_labels(strata, "strata", X, n_rows, (None,)))
    if missing == "raise" and (row := first_row(codes < 0)) is not None:
        raise nonfinite_error("strata", f"row {row}", np.nan, NAN_REMEDY)
    return Sets(np.broadcast_to(codes, n_rows))


def probabilities(linear: Floats, sets: Sets) -> Floats:
    """Return the softmax within each set; NaN throughout one that has a row without a score."""
    with np.errstate(over="ignore", under="ignore"):
        odds: Floats = np.exp(linear - sets.largest(linear))
        return odds / sets.total(odds)


def probability_limits(
    fit: "Fit", table: Table, linear: Floats, sets: Sets, quantile: float
) -> Floats:
    """Return rows by (lower, upper), made on each row's log odds against the rest of its set."""
    covariance, (n_rows,), width = Covariance(fit), linear.shape, len(fit.names)
    what = f"intervals for {n_rows:,} rows of {width:,} columns"
    require_memory(4 * 8 * n_rows * width, what, "pass fewer sets at once")
    with np.errstate(all="ignore"):  # a row that is alone has infinite log odds
        gaps = np.maximum(linear - sets.largest(linear), _LEAST_GAP)
        # Measured from the likeliest row, nothing cancels when that is all but certain.
        rows = np.arange(n_rows)
        tops = np.nan_to_num(sets.largest(np.where(gaps == 0, rows, 0.0))).astype(np.intp)
        odds = np.where(rows == tops, 0, np.exp(gaps))
        rest = sets.total(odds)
        others = np.where(rows == tops, rest, 1 + rest - odds)
        gradients = times(side_by_side(table.parts), np.eye(width), n_rows)
        for column in gradients:
            column -= column[tops]
            column -= (sets.total(odds * column) - odds * column) / np.where(others, others, 1)
        half_width = quantile * covariance.standard_errors(gradients.T)
        ends = (gaps - np.log(others) + sign * half_width for sign in (-1, 1))
        logit = LINKS["logit"].kernels
        limits = [means_of(end.clip(_LEAST_GAP, -_LEAST_GAP)[None], logit)[0] for end in ends]
    return np.column_stack(limits)

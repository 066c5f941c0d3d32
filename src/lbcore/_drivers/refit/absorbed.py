"""Residuals after a fit with absorbed factors, whose effects join the offset."""

from typing import Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.scoring import column_or_value, read_new_numbers, read_new_rows
from lbcore._drivers.refit.residuals import residuals


def absorbed_residuals(
    fit: Any,
    X: Any,
    rows: dict[str, Any],
    absorb: Any,
    kind: str | None,
    missing: str,
    threads: int | None,
) -> Floats:
    """A row whose level has no effect in the fit gets NaN."""
    lenient = "raise" if missing == "raise" else "nan"
    n_rows = read_new_rows(X, fit._schema, missing="nan", unseen="nan").table.n_rows
    effects, is_blank = fit._absorbed.totals(X, absorb, n_rows, lenient, "nan")
    given = column_or_value(rows["offset"], X, fit._schema)
    offset = read_new_numbers(
        given, "offset", X, n_rows, fitted_with=fit._has_offset, missing=lenient
    )
    plain = fit._with_effects_as_offset()
    rows = rows | {"offset": effects if offset is None else effects + offset}
    values = residuals(plain, plain._problem(X, rows, missing, threads), kind)
    values[is_blank] = np.nan
    return values

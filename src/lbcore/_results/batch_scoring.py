"""Score each new row with the fit of its group."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.batch.groups import multiply_by_group
from lbcore._core.design.assemble import assemble_design
from lbcore._data.arrays import Array, Codes, first_row
from lbcore._data.batch import rows_by_group
from lbcore._data.data import read_aligned
from lbcore._data.frames import check_indexes
from lbcore._data.scoring import match_levels, read_new_numbers, read_new_rows
from lbcore._data.vectors import plain
from lbcore._errors import InputError
from lbcore._results.prediction import warn_of_absent_levels

if TYPE_CHECKING:
    from lbcore._results.batch import Batch


def score_by_group(
    batch: "Batch", method: str, X: Any, groups: Any, options: dict[str, Any]
) -> Array:
    """The template's parameters are zero, so it is handed the linear predictors as an offset."""
    template: Any = batch._template
    if not hasattr(template, method):
        raise InputError(f"a {template._title()} has no classes; use predict")
    template.predict_linear(X, **options)  # raises for whatever is wrong but the groups
    missing, unseen = options.get("missing", "raise"), options.get("unseen", "raise")
    table, blank = read_new_rows(X, template._schema, missing=missing, unseen=unseen)
    params = batch.params.reshape(len(batch), -1, len(batch.names))
    linear = np.full((table.n_rows, params.shape[1]), np.nan)
    if table.n_rows:
        check_indexes({"X": X, "groups": groups})
        codes = _positions(batch, groups, table.n_rows, missing, unseen)
        order, starts = rows_by_group(codes, np.flatnonzero(codes >= 0), len(batch))
        design = assemble_design(table.parts, table.n_rows, template._has_intercept)
        multiply_by_group(design, order, starts, np.ascontiguousarray(params), linear)
        if (absent := batch._absent) is not None and unseen != "reference":
            known = linear if blank is None else np.where(blank[:, None], np.nan, linear)
            warn_of_absent_levels(table, known, lambda places: absent[codes, places])
    is_matrix = batch.params.ndim == 3
    offset = read_new_numbers(
        options.get("offset"),
        "offset",
        X,
        table.n_rows,
        fitted_with=template._has_offset,
        missing=missing,
        n_classes=params.shape[1] if is_matrix else None,
    )
    offset = (linear if is_matrix else linear[:, 0]) + (0 if offset is None else offset)
    lenient = {"missing": "nan"} if unseen == "nan" else {}
    scores: Array = getattr(template, method)(X, **options | lenient | {"offset": offset})
    return scores


def _positions(batch: "Batch", groups: Any, n_rows: int, missing: str, unseen: str) -> Codes:
    """Return the position of each row's fit, or -1 if its score is to be NaN."""
    if groups is None:
        raise InputError("groups is None; pass each row's key, or one key for all")
    is_one = np.ndim(groups) == 0
    vector = read_aligned([plain(groups)] if is_one else groups, "groups", 1 if is_one else n_rows)
    if unseen != "nan":
        known = set(batch.keys)
        labels = vector.labels()
        for code, label in enumerate(labels.levels):
            if label not in known:
                raise InputError(
                    f"groups is {label!r} in row {first_row(labels.codes == code)}, which is not "
                    'among the keys; correct it, or pass unseen="nan" to get NaN for such rows'
                )
    codes = match_levels(vector, batch.keys, "groups", missing=missing, unseen="nan")
    row = first_row((batch.status == "invalid")[codes] & (codes >= 0))
    if row is not None and unseen != "nan":
        raise InputError(
            f"groups is {batch.keys[codes[row]]!r} in row {row}, whose fit is invalid "
            f'({batch._faults[codes[row]]}); pass unseen="nan" to get NaN for such rows'
        )
    return np.repeat(codes, n_rows) if is_one else codes

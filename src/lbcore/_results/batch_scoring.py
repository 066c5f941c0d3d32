"""Score each new row with the fit of its group."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.batch.groups import multiply_by_group
from lbcore._core.design.assemble import assemble_design
from lbcore._data.arrays import Array, Codes, first_row
from lbcore._data.batch import rows_by_group
from lbcore._data.relations import is_relation, require_fixed_order
from lbcore._data.scoring import (
    column_or_value,
    find_codes,
    match_levels,
    read_new_labels,
    read_new_numbers,
    read_new_rows,
)
from lbcore._errors import InputError
from lbcore._results.absorbed import totals_by_group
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
    if is_relation(X):  # it is read more than once, even beside a single key
        require_fixed_order(X, "X")
    absorb = None if batch._absorbed is None else options.pop("absorb", None)
    by_row = {name: value for name, value in options.items() if name != "strata"}
    template.predict_linear(X, **by_row)  # raises for whatever is wrong but the groups
    missing, unseen = options.get("missing", "raise"), options.get("unseen", "raise")
    table, blank = read_new_rows(X, template._schema, missing=missing, unseen=unseen)
    params = batch._by_predictor[..., len(template._threshold_names) :]
    linear, codes = np.full((table.n_rows, params.shape[1]), np.nan), np.empty(0, np.int32)
    if table.n_rows:
        groups = column_or_value(groups, X, template._schema, batch.keys)
        codes = _positions(batch, groups, X, table.n_rows, missing, unseen)
        if method == "predict":
            options = template._within_groups(X, codes, options)
        order, starts = rows_by_group(codes, np.flatnonzero(codes >= 0), len(batch))
        design = assemble_design(table.parts, table.n_rows, template._has_intercept)
        multiply_by_group(design, order, starts, np.ascontiguousarray(params), linear)
        if batch._absorbed is not None:
            groups = np.split(order, starts[1:-1])
            linear[:, 0] += totals_by_group(batch, groups, X, absorb, len(linear), missing, unseen)
        if (absent := batch._absent) is not None and unseen != "reference":
            known = linear if blank is None else np.where(blank[:, None], np.nan, linear)
            warn_of_absent_levels(table, known, lambda places: absent[codes, places])
    is_matrix = batch.params.ndim == 3
    offset = read_new_numbers(
        column_or_value(options.get("offset"), X, template._schema),
        "offset",
        X,
        table.n_rows,
        fitted_with=template._has_offset,
        missing=missing,
        n_classes=params.shape[1] if is_matrix else None,
    )
    offset = (linear if is_matrix else linear[:, 0]) + (0 if offset is None else offset)
    lenient = {"missing": "nan"} if unseen == "nan" else {}
    options = options | lenient | {"offset": offset}
    scores: Array = template._score_in_batch(method, X, options, batch.params, codes)
    return scores


def _positions(
    batch: "Batch", groups: Any, X: Any, n_rows: int, missing: str, unseen: str
) -> Codes:
    """Return the position of each row's fit, or -1 if its score is to be NaN."""
    if groups is None:
        raise InputError("groups is None; pass each row's key, or one key for all")
    vector = read_new_labels(groups, "groups", X, n_rows, batch.keys)
    if unseen != "nan":
        codes, own = find_codes(vector, batch.keys)
        if (row := first_row((codes < 0) & (own.codes >= 0))) is not None:
            raise InputError(
                f"groups is {own.levels[own.codes[row]]!r} in row {row}, which is not "
                'among the keys; correct it, or pass unseen="nan" to get NaN for such rows'
            )
    codes = match_levels(vector, batch.keys, "groups", missing=missing, unseen="nan")
    row = first_row((batch.status == "invalid")[codes] & (codes >= 0))
    if row is not None and unseen != "nan":
        raise InputError(
            f"groups is {batch.keys[codes[row]]!r} in row {row}, whose fit is invalid "
            f'({batch._faults[codes[row]]}); pass unseen="nan" to get NaN for such rows'
        )
    return codes if len(codes) == n_rows else np.repeat(codes, n_rows)

"""Score new rows with a fit's coefficients."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.scoring.predict import predict
from lbcore._data.arrays import Array, Floats, Mask, first_row
from lbcore._data.frames import check_order, labels_of
from lbcore._data.options import read_threads
from lbcore._data.scoring import column_or_value, read_new_numbers, read_new_rows
from lbcore._data.table import NAN_REMEDY, Table
from lbcore._data.vectors import Levels
from lbcore._errors import AliasWarning, InputError, warn
from lbcore._links import LINKS
from lbcore._results.fit import Fit


def predict_rows(
    fit: Fit,
    X: Any,
    link: str,
    offset: Any,
    missing: str,
    unseen: str,
    threads: int | None,
    absorb: Any = None,
) -> Floats:
    """Apply `link` to the linear predictor: (n,) values, or (n, K) if `params` is a matrix."""
    fit._require_valid()
    n_threads = read_threads(threads)
    table, blank = read_new_rows(X, fit._schema, missing=missing, unseen=unseen, threads=n_threads)
    check_offset_order(fit, offset)
    offset = read_new_numbers(
        column_or_value(offset, X, fit._schema),
        "offset",
        X,
        table.n_rows,
        fitted_with=fit._has_offset,
        missing=missing,
        n_classes=len(fit.params) if fit.params.ndim == 2 else None,
    )
    if table.offset is not None:
        with np.errstate(all="ignore"):  # such rows get NaN
            offset = table.offset + (0 if offset is None else offset)
    if fit._absorbed is not None:
        effects, is_unknown = fit._absorbed.totals(X, absorb, table.n_rows, missing, unseen)
        offset = effects if offset is None else effects + offset
        blank = is_unknown if blank is None else blank | is_unknown
    elif absorb is not None:
        raise InputError("the model was fitted without absorbed factors; leave absorb= out")
    coef = np.array(fit.coef, ndmin=2)
    intercept = np.array(fit.intercept, ndmin=1)
    parts = table.parts
    if not coef.size:  # the core counts the rows from the parts
        parts, coef = (np.zeros((table.n_rows, 1), np.uint8),), np.zeros((len(coef), 1))
    if table.n_rows:
        result: Floats = predict(parts, coef, intercept, offset, LINKS[link].kernels, n_threads)
    else:
        result = np.empty((0, len(coef)))
    if missing == "raise" and (failed := np.isnan(result)).any():
        if link == "identity":
            table.raise_for_nonfinite(np.flatnonzero(failed.any(axis=1)), NAN_REMEDY)
        # If the rows are sound, the link has no mean for them, and as in R that is NaN.
        predict_rows(fit, X, "identity", offset, missing, unseen, threads, absorb)
    if blank is not None:
        result[blank] = np.nan
    if fit._absent and unseen != "reference":
        warn_of_absent_levels(table, result, partial(np.isin, test_elements=fit._absent))
    return result if fit.params.ndim == 2 else result[:, 0]


def warn_of_absent_levels(table: Table, scores: Array, is_absent: Callable[[Array], Mask]) -> None:
    """Warn if a row was scored at a level that its fit knows only from others in its batch."""
    is_scored = ~np.isnan(scores[:, 0])
    for places in table.level_places():
        if (row := first_row(is_absent(places) & is_scored)) is not None:
            column, label = table.schema.all_levels[places[row]]
            message = (
                f"X column {column!r} is {label!r} in row {row}, a level that the row's own fit in "
                "the batch never saw. It is scored as a level without a coefficient; merge rare "
                'levels, or pass unseen="reference" to accept this.'
            )
            warn(message, AliasWarning)
            return


def check_offset_order(fit: Any, offset: Any) -> None:
    """Refuse a multinomial offset that is labelled with the classes in another order."""
    if offset is not None and fit.params.ndim == 2:
        check_order("offset", labels_of(offset, "offset"), fit.classes)


def class_labels(classes: Levels, codes: Array, *, allow_blank: bool) -> Array:
    """Look up classes by position. A blank, code -1, is NaN among numbers and None otherwise."""
    labels = np.fromiter(classes, object)
    # NumPy would turn a number beside text into text, round a long one, and take tuples apart.
    if not isinstance(classes[0], tuple) and np.array(classes).tolist() == list(classes):
        labels = np.array(classes)
    if allow_blank:
        exact = labels.dtype.kind in "iuf" and labels.astype(float).tolist() == list(classes)
        labels = np.array((*classes, np.nan)) if exact else np.fromiter((*classes, None), object)
    chosen: Array = labels[codes]
    return chosen

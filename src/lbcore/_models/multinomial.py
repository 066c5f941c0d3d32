"""Multinomial regression."""

from typing import Any

import numpy as np

from lbcore._core.objectives.multinomial import Multinomial
from lbcore._core.objectives.symmetric import SymmetricMultinomial
from lbcore._data.arrays import Floats, take
from lbcore._data.data import FitData
from lbcore._data.frames import as_frame, check_order
from lbcore._data.options import Options
from lbcore._data.progress import Progress
from lbcore._data.responses import check_class_offsets, find_class, read_classes, read_counts
from lbcore._data.vectors import Levels
from lbcore._drivers.dask import fit_pooled, holds_dask
from lbcore._drivers.single import Model, fit_regression, shared_options
from lbcore._drivers.solving import Layout
from lbcore._results.multinomial import MultinomialFit

MULTINOMIAL_METHODS = ("auto", "lb", "lb-scalar", "newton", "newton-plain")


def fit_multinomial(
    X: Any,
    y: Any,
    *,
    reference: Any = None,
    weights: Any = None,
    offset: Any = None,
    intercept: bool = True,
    l2: Any = 0.0,
    l1: Any = 0.0,
    cov: str | None = "auto",
    cluster: Any = None,
    method: str = "auto",
    start: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> MultinomialFit:
    """Fit a multinomial logistic regression of `y` on the columns of `X`.

    `y` holds a label for each row, or a column of counts for each class. `reference` names the
    class whose coefficients are zero (default: the first); with a penalty all classes are treated
    alike. `offset` has a column for each class. `method` is "auto", "lb", "lb-scalar", "newton" or
    "newton-plain". docs/options.md describes the other options.
    """
    given = locals()
    if holds_dask(given):
        return fit_pooled(MultinomialFit, given)
    data = FitData(
        X, missing=missing, matrix_y=True, y=y, weights=weights, offset=offset, cluster=cluster
    )
    response, classes = read_response(data, y)
    options = shared_options(data, MULTINOMIAL_METHODS, given, len(classes))
    model = multinomial_model(data, response, classes, reference, options)
    return fit_regression(MultinomialFit, model, data, options)


def read_response(data: FitData, y: Any) -> tuple[Any, Levels]:
    """Return a code for each row, or the matrix of counts; and the classes."""
    if data.vector("y").values.ndim == 1:
        return read_classes(data)
    counts = read_counts(data)
    frame = as_frame(y, "y")
    classes = tuple(range(counts.shape[1])) if frame is None else tuple(frame.names)
    for label, seen in zip(classes, take(counts, data.rows).sum(axis=0) > 0, strict=True):
        data.require(seen, f"y has no counts of class {label!r}; remove that column")
    return counts, classes


def multinomial_model(
    data: FitData, response: Any, classes: Levels, reference: Any, options: Options
) -> Model:
    """Put the reference class first, as the objective has it."""
    first = 0 if reference is None else find_class(classes, reference, "reference")
    penalised = options.l2 is not None or options.l1 is not None
    layout = _ClassLayout(len(classes), first, centered=penalised)
    if options.l1 is not None:
        layout = _SymmetricLayout(len(classes), first, options.l1, options.intercept)
    arguments: dict[str, Any] = {"n_classes": len(classes)}
    if response.ndim == 1:
        arguments["labels"] = layout.positions.astype(np.float64)[response]
    else:
        arguments["counts"] = layout.reference_first(response)
    if "offset" in data:
        check_class_offsets(data.numbers("offset"), len(classes))
        check_order("offset", data.vector("offset").columns, classes)
        arguments["offset"] = layout.reference_first(data.numbers("offset"))
    fields = {"classes": classes, "reference": None if penalised else classes[first]}
    objective = Multinomial if options.l1 is None else SymmetricMultinomial
    return Model(objective, arguments, fields, layout)


class _ClassLayout(Layout):
    """The objective has a row of differences from the reference for each other class."""

    def __init__(self, n_classes: int, reference: int, *, centered: bool) -> None:
        self._order = np.array([reference, *range(reference), *range(reference + 1, n_classes)])
        self._centered = centered
        self.positions = np.argsort(self._order)

    def reference_first(self, columns: Floats) -> Floats:
        return columns.take(self._order, axis=1) if self._order[0] else columns

    def flatten(self, params: Floats) -> Floats:
        differences: Floats = params[self._order[1:]] - params[self._order[0]]
        return differences.ravel()

    def params(self, flat: Floats) -> Floats:
        return self._all_classes(flat.reshape(len(self._order) - 1, -1))

    def covariance(self, flat: Floats) -> Floats:
        for _ in range(2):
            by_class = self._all_classes(flat.reshape(len(self._order) - 1, -1))
            flat = by_class.reshape(-1, flat.shape[1]).T
        return np.ascontiguousarray(flat)

    def _all_classes(self, differences: Floats) -> Floats:
        rows = np.zeros((len(self._order), differences.shape[1]))
        rows[self._order[1:]] = differences
        if self._centered:
            rows -= rows.mean(axis=0)
        return rows


class _SymmetricLayout(_ClassLayout):
    """The objective has a row for every class. Columns without an L1 term are made to sum to 0."""

    def __init__(self, n_classes: int, reference: int, l1: Floats, intercept: bool) -> None:
        super().__init__(n_classes, reference, centered=False)
        self._is_smooth = np.concatenate((np.ones(int(intercept), np.bool_), l1 == 0))

    def flatten(self, params: Floats) -> Floats:
        return params.take(self._order, axis=0).ravel()

    def params(self, flat: Floats) -> Floats:
        """`flat` may also be a stack of vectors."""
        by_class = flat.reshape(*flat.shape[:-1], len(self._order), -1)
        rows: Floats = by_class.take(self.positions, axis=-2)
        rows[..., self._is_smooth] -= rows[..., self._is_smooth].mean(axis=-2, keepdims=True)
        return rows

"""Multinomial regression."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from lbcore._core.objectives.multinomial import Multinomial
from lbcore._core.objectives.symmetric import SymmetricMultinomial
from lbcore._data.arrays import Array, Floats, Mask, take
from lbcore._data.data import FitData
from lbcore._data.frames import check_order
from lbcore._data.options import ModelSettings, Options
from lbcore._data.responses import check_class_offsets, find_class, read_classes, read_counts
from lbcore._data.vectors import Levels
from lbcore._models.class_layouts import ReferenceLayout, SymmetricLayout, reference_first
from lbcore._models.keys.fit import FIT
from lbcore._models.keys.labels import LABEL, labels
from lbcore._models.keys.values import Key, nullable, require
from lbcore._models.layout import Layout
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response
from lbcore._results.multinomial import MultinomialFit


def _check_reference(fit: Any) -> None:
    if fit.reference is not None:
        require(fit.reference in fit.classes, "has a reference that is not among its classes")
        row = fit.params[fit.classes.index(fit.reference)]
        is_sound = fit.status == "invalid" or not row.any()
        require(is_sound, "has params for its reference class that are not 0")


class MultinomialSpec(RegressionSpec):
    """The objective numbers the classes from the reference."""

    name = "multinomial"
    fit_type = MultinomialFit
    methods = ("auto", "lb", "lb-scalar", "newton", "newton-plain")
    own_options = ("reference",)
    refusals = MappingProxyType({"screen": "a candidate would have a coefficient for each class"})
    keys = {
        "classes": Key("classes", labels(2)),
        "reference": Key("reference", nullable(LABEL)),
    } | FIT
    checks = (_check_reference,)
    by_class = True

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        n_obs = data.n_obs
        y, classes = _read_outcomes(data)
        if data.n_obs < n_obs:  # in a batch, the labels of a refused problem are not classes
            y, classes = _read_outcomes(data)
        first = 0 if own.reference is None else find_class(classes, own.reference, "reference")
        order = reference_first(len(classes), first)

        def in_order(columns: Floats) -> Floats:
            return columns.take(order, axis=1) if first else columns

        arguments: dict[str, Any] = {"n_classes": len(classes)}
        if y.ndim == 1:
            arguments["labels"] = order.argsort().astype(np.float64)[y]
        else:
            arguments["counts"] = in_order(y)
        if "offset" in data:
            check_class_offsets(data.numbers("offset"), len(classes))
            check_order("offset", data.vector("offset").columns, classes)
            arguments["offset"] = in_order(data.numbers("offset"))
        return Response(arguments, {"classes": classes, "reference": classes[first]}, len(classes))

    def objective_type(self, options: Options) -> ObjectiveType:
        return Multinomial if options.l1 is None else SymmetricMultinomial

    def layout(self, response: Response, options: Options) -> Layout:
        if options.l1 is not None:
            return SymmetricLayout(_order(response), options.l1, options.intercept)
        return ReferenceLayout(_order(response), centered=options.l2 is not None)

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        codes = response.arguments.get("labels")
        for label, k in zip(response.fields["classes"], _order(response).argsort(), strict=True):
            flags = response.arguments["counts"][:, k] != 0 if codes is None else codes == k
            yield flags, f"y never has the class {label!r}, and all problems share their classes"

    def outcome_kinds(self, response: Response) -> Array:
        codes = response.arguments.get("labels")
        return np.asarray(response.arguments["counts"].argmax(axis=1) if codes is None else codes)

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        return ("y",)

    def summarize(self, arguments: Mapping[str, Any]) -> Any:
        weights = arguments["weights"]
        if "counts" in arguments:
            return np.sum(weights[:, None] * arguments["counts"], axis=0)
        return np.bincount(arguments["labels"].astype(np.intp), weights, arguments["n_classes"])

    def pseudo_observations(self, summary: Floats, has_offset: bool) -> dict[str, Any]:
        n_classes = len(summary)
        return {
            "n_classes": n_classes,
            "labels": np.arange(n_classes, dtype=np.float64),
            "weights": summary,
            "offset": np.zeros((n_classes, n_classes)) if has_offset else None,
        }


def _read_outcomes(data: FitData) -> tuple[Array, Levels]:
    """Return a code for each row, or the matrix of counts; and the classes."""
    if data.vector("y").values.ndim == 1:
        return read_classes(data)
    counts = read_counts(data)
    classes: Levels = data.vector("y").columns or tuple(range(counts.shape[1]))
    for label, seen in zip(classes, take(counts, data.rows).sum(axis=0) > 0, strict=True):
        data.require(seen, f"y has no counts of class {label!r}; remove that column")
    return counts, classes


def _order(response: Response) -> Array:
    classes = response.fields["classes"]
    return reference_first(len(classes), classes.index(response.fields["reference"]))

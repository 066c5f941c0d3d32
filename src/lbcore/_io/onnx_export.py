"""A fit's `predict` as an ONNX model, in float64 throughout."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.absorbed import AbsorbedFactor
from lbcore._data.schema import Schema
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._io.onnx_formula import formula_parts
from lbcore._io.onnx_graph import Graph
from lbcore._io.onnx_ordinal import class_shares
from lbcore._results.fit import Fit
from lbcore._results.terms import Terms

if TYPE_CHECKING:
    from onnx import ModelProto


_LAST_AXIS = np.array([1], np.int64)


def to_onnx(fit: Fit) -> "ModelProto":
    """Build the model. A graph cannot raise, so a row that `predict` refuses gets NaN."""
    fit._require_valid()
    graph, terms = Graph(), fit._terms()
    is_vector = terms.link.kernels.is_joint
    row_shape = (len(terms.intercept),) if is_vector else ()
    output = graph.reserve("prediction")
    offset = graph.add_input("offset", np.float64, row_shape) if terms.has_offset else None
    exposure = graph.add_input("exposure", np.float64) if terms.has_exposure else None
    schema = fit._schema
    if terms.columns != "predictors":
        numbers, _ = _read_columns(graph, schema)
        logs = graph.apply("Log", numbers) if terms.columns == "densities" else numbers
        prediction = terms.link.formula(graph.apply, graph.apply("Add", logs, terms.intercept))
    else:
        if fit._absorbed and not schema.columns:
            parts = []
        elif schema.formula is None or not schema.columns:
            parts = _column_parts(graph, terms, *_read_columns(graph, schema))
        else:
            columns = list(_declare_columns(graph, schema))
            parts = formula_parts(graph, schema, schema.formula, columns, terms.slopes)
        parts += [_effects(graph, f) for f in (fit._absorbed.factors if fit._absorbed else ())]
        linear = graph.apply("Sum", *parts, terms.intercept)
        if not is_vector:
            linear = graph.apply("Squeeze", linear, _LAST_AXIS)
        if offset is not None:
            linear = graph.apply("Add", linear, offset)
        linear = _nan_unless_finite(graph, linear)
        if terms.thresholds is None:
            prediction = terms.link.formula(graph.apply, linear)
        else:
            prediction = class_shares(graph.apply, terms.link, terms.thresholds, linear)
            row_shape = (len(terms.thresholds) + 1,)
    if exposure is not None:
        exposure = graph.apply("Where", graph.apply("Less", exposure, 0.0), math.nan, exposure)
        prediction = graph.apply("Mul", prediction, _nan_unless_finite(graph, exposure))
    graph.add_output(output, prediction, row_shape)
    model: ModelProto = graph.model(fit._title())
    return model


def _read_columns(graph: Graph, schema: Schema) -> tuple[str | None, list[str]]:
    """Declare the inputs. Return the matrix of numbers, if any, and each factor's codes."""
    if not (schema.named and schema.columns):
        return graph.add_input("X", np.float64, (len(schema.columns),)), []
    numbers, codes = [], []
    for column, levels in zip(_declare_columns(graph, schema), schema.levels, strict=True):
        if levels is None:
            numbers.append(graph.apply("Unsqueeze", column, _LAST_AXIS))
        else:
            codes.append(column)
    return graph.apply("Concat", *numbers, axis=1) if numbers else None, codes


def _declare_columns(graph: Graph, schema: Schema) -> Iterator[str]:
    """Yield each named column's numbers or codes."""
    return (
        graph.add_column(name, np.float64) if levels is None else _read_factor(graph, name, levels)
        for name, levels in zip(schema.columns, schema.levels, strict=True)
    )


def _read_factor(graph: Graph, name: str, levels: Levels) -> str:
    """An unseen label gets the code after the last."""
    types = set(map(type, levels))
    keys: dict[str, Any]
    is_number = graph.columns.get(name, ("", None))[1] is np.float64  # in another role
    if types == {bool}:
        labels = graph.cast(graph.add_column(name, np.bool_), np.int64)
        keys = {"keys_int64s": list(map(int, levels))}
    elif types == {int} and not is_number and all(-(2**63) <= label < 2**63 for label in levels):
        labels, keys = graph.add_column(name, np.int64), {"keys_int64s": levels}
    elif types <= {int, float} and np.array(levels, np.float64).tolist() == list(levels):
        labels = graph.add_column(name, np.float64)
        keys = {"keys_tensor": np.array(levels, np.float64)}
    else:
        texts = list(map(str, levels))
        if len(set(texts)) < len(texts):
            raise InputError(
                f"column {name!r} has levels of different types that read the same as text, "
                "which ONNX cannot tell apart; give them one type and fit again"
            )
        labels, keys = graph.add_column(name, object), {"keys_strings": texts}
    return _encode(graph, labels, len(levels), **keys)


def _encode(graph: Graph, labels: str, n_levels: int, **keys: Any) -> str:
    return graph.apply(
        "LabelEncoder",
        labels,
        domain="ai.onnx.ml",
        values_int64s=list(range(n_levels)),
        default_int64=n_levels,
        **keys,
    )


def _column_parts(graph: Graph, terms: Terms, numbers: str | None, codes: list[str]) -> list[str]:
    parts = [] if numbers is None else [graph.apply("MatMul", numbers, terms.slopes.T)]
    unseen = np.full(len(terms.intercept), np.nan)
    for effects, code in zip(terms.effects.values(), codes, strict=True):
        parts.append(graph.apply("Gather", np.vstack([effects.T, unseen]), code))
    return parts


def _effects(graph: Graph, factor: AbsorbedFactor) -> str:
    """An interaction's level is found a column at a time, among those that begin as it does."""
    if len(factor.columns) == 1:
        codes = _read_factor(graph, factor.columns[0], factor.levels)
    else:
        codes, known = "", np.zeros(len(factor.levels), np.int64)
        for name, labels in zip(factor.columns, zip(*factor.levels, strict=True), strict=True):
            distinct, places = _numbered(labels)
            own, width = _read_factor(graph, name, distinct), np.int64(len(distinct) + 1)
            pairs = graph.apply("Add", graph.apply("Mul", codes, width), own) if codes else own
            keys, known = _numbered((known * width + places).tolist())
            codes = _encode(graph, pairs, len(keys), keys_int64s=keys)
    return graph.apply("Gather", np.append(factor.effects, np.nan)[:, None], codes)


def _numbered(labels: Sequence[Any]) -> tuple[Levels, Any]:
    """Return the distinct labels as they come, and each one's place among those."""
    place = dict(zip(dict.fromkeys(labels), count()))
    return tuple(place), np.fromiter(map(place.get, labels), np.int64)


def _nan_unless_finite(graph: Graph, x: str) -> str:
    return graph.apply("Add", x, graph.apply("Sub", x, x))

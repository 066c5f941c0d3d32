"""A formula's variables and terms in ONNX's operators."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbcore._core.design.transforms import ARITY
from lbcore._data.arrays import Floats
from lbcore._data.formula.expansion import level_places, slot_offsets
from lbcore._data.formula.terms import (
    Categories,
    Formula,
    Intervals,
    Layout,
    Polynomial,
    Spline,
    Variable,
)
from lbcore._data.labels import Levels, find_level, find_levels
from lbcore._data.schema import Schema
from lbcore._io.onnx_graph import Graph

_SECOND_AXIS, _THIRD_AXIS = np.array([1], np.int64), np.array([2], np.int64)
_OPERATORS = {
    "log": "Log",
    "exp": "Exp",
    "sqrt": "Sqrt",
    "abs": "Abs",
    "add": "Add",
    "subtract": "Sub",
    "multiply": "Mul",
    "divide": "Div",
}
# These may give a number for NaN.
_FORGETFUL = {
    "power": "Pow",
    "minimum": "Min",
    "maximum": "Max",
    "equal": "Equal",
    "not_equal": "Equal",
    "less": "Less",
    "less_equal": "LessOrEqual",
    "greater": "Greater",
    "greater_equal": "GreaterOrEqual",
}


def formula_parts(
    graph: Graph, schema: Schema, formula: Formula, columns: Sequence[str], coef: Floats
) -> list[str]:
    """Return matrices that add up to the linear predictors, less the intercepts.

    `columns` hold numbers, or codes of which the one after the last is for an unseen label.
    """
    rows = _Rows(graph, schema, columns)
    coded = [rows.variable(variable) for variable in formula.variables]
    parts = [
        _term(graph, layout, coded, coef[:, layout.first : layout.first + layout.width].T)
        for layout in formula.layouts
        if layout.width
    ]
    checks = graph.apply("Unsqueeze", graph.apply("Sum", *rows.checks), _SECOND_AXIS)
    return [*parts, *(coded[i] for i in formula.offsets), checks]


class _Rows:
    """Works out variables. Each of `checks` is 0 in a row that can be scored, and otherwise NaN."""

    def __init__(self, graph: Graph, schema: Schema, columns: Sequence[str]) -> None:
        self._graph, self._apply = graph, graph.apply
        self._columns = dict(zip(schema.columns, columns, strict=True))
        self._levels = dict(zip(schema.columns, schema.levels, strict=True))
        self.checks: list[str] = []
        for name, levels in self._levels.items():
            if levels is None:
                self._check_finite(self._columns[name])
            else:
                self._check_known(self._columns[name], levels)

    def variable(self, variable: Variable) -> str:
        """Return a matrix of numbers or a vector of codes."""
        coding = variable.coding
        if isinstance(coding, Categories):
            name = str(variable.column)
            codes = [*find_levels(self._levels[name] or (), coding.levels), len(coding.levels)]
            return self._apply("Gather", np.array(codes, np.int64), self._columns[name])
        x = self._value(variable)
        self._check_finite(x)
        x = self._apply("Unsqueeze", x, _SECOND_AXIS)
        if isinstance(coding, Spline):
            return self._spline(x, coding)
        if isinstance(coding, Polynomial):
            return self._polynomial(x, coding)
        return x if coding is None else self._interval(x, coding)

    def _check_finite(self, x: str) -> None:
        self.checks.append(self._apply("Sub", x, x))

    def _check_known(self, codes: str, levels: Levels) -> None:
        self.checks.append(self._apply("Gather", np.append(np.zeros(len(levels)), np.nan), codes))

    def _value(self, variable: Variable) -> str:
        stack: list[Any] = []
        for kind, value in variable.steps:
            if kind == "apply":
                operands = stack[-ARITY[value] :]
                stack[-ARITY[value] :] = [self._operation(value, *operands)]
            elif kind == "equals":
                name, label = value
                code = np.int64(find_level(label, self._levels[name] or ()))
                is_equal = self._apply("Equal", self._columns[name], code)
                stack.append(self._graph.cast(is_equal, np.float64))
            else:
                stack.append(self._columns[value] if kind == "column" else value)
        return str(stack[0])

    def _operation(self, name: str, *operands: Any) -> str:
        apply, x = self._apply, operands[0]
        if name in _OPERATORS:
            return apply(_OPERATORS[name], *operands)
        if name == "log1p":  # this makes up for the rounding of 1 + x
            rounded = apply("Sub", total := apply("Add", x, 1.0), 1.0)
            ratio = apply("Where", apply("Equal", rounded, x), 1.0, apply("Div", x, rounded))
            return apply(
                "Where", apply("Equal", total, 1.0), x, apply("Mul", apply("Log", total), ratio)
            )
        if name in ("log2", "log10"):  # exact at a power of the base, where a break may well lie
            base = float(name.removeprefix("log"))
            whole = apply("Round", result := apply("Div", apply("Log", x), math.log(base)))
            return apply("Where", apply("Equal", apply("Pow", base, whole), x), whole, result)
        result = apply(_FORGETFUL[name], *operands)
        result = self._graph.cast(
            apply("Not", result) if name == "not_equal" else result, np.float64
        )
        is_number = apply("And", *(apply("Equal", each, each) for each in operands))
        return apply("Where", is_number, result, math.nan)

    def _sum_where(self, flags: str, numbers: Any) -> str:
        """Return, for each row, the sum of the whole numbers that it flags."""
        total = self._apply("MatMul", self._graph.cast(flags, np.float64), np.array(numbers, float))
        return self._graph.cast(total, np.int64)

    def _spline(self, x: str, spline: Spline) -> str:
        apply, knots = self._apply, np.array(spline.knots)
        piece = self._sum_where(apply("GreaterOrEqual", x, knots), np.ones(len(knots)))
        t = apply("Sub", x, apply("Gather", np.append(knots[0], knots)[:, None], piece))
        value, *lower = (apply("Gather", c.T, piece) for c in np.array(spline.coefficients).T[::-1])
        for coefficient in lower:
            value = apply("Add", apply("Mul", value, t), coefficient)
        return value

    def _polynomial(self, x: str, polynomial: Polynomial) -> str:
        apply, norms = self._apply, polynomial.norms
        values: list[Any] = [0.0, 1 / norms[0]]
        for j, center in enumerate(polynomial.centers):
            product = apply("Mul", apply("Sub", x, center), values[-1])
            values.append(
                apply(
                    "Div", apply("Sub", product, apply("Mul", values[-2], norms[j])), norms[j + 1]
                )
            )
        return apply("Concat", *values[2:], axis=1)

    def _interval(self, x: str, intervals: Intervals) -> str:
        apply, count = self._apply, len(intervals.levels)
        lower, upper = intervals.closed_ends()
        is_inside = apply("And", apply("GreaterOrEqual", x, lower), apply("LessOrEqual", x, upper))
        codes = apply("Add", self._sum_where(is_inside, range(-count, 0)), np.int64(count))
        self._check_known(codes, intervals.levels)
        return codes


def _term(graph: Graph, layout: Layout, coded: list[str], coef: Floats) -> str:
    """`coef` has a row for each of the term's columns."""
    apply, products = graph.apply, None
    for member in layout.numbers:
        numbers = coded[member.variable]
        if products is not None:
            slower = apply("Unsqueeze", numbers, _THIRD_AXIS)
            numbers = apply(
                "Flatten", apply("Mul", slower, apply("Unsqueeze", products, _SECOND_AXIS))
            )
        products = numbers
    if not layout.factors:
        return apply("MatMul", products, coef)
    places: Any = slot_offsets(layout).astype(np.int64) + 1
    for member in layout.factors:
        own = apply(
            "Gather", level_places(member).astype(np.int64)[:, None], coded[member.variable]
        )
        places = apply("Add", own, places)
    padded = np.vstack([np.zeros(coef.shape[1]), coef])
    effects = apply("Gather", padded, apply("Max", places, np.int64(0)))
    if products is not None:
        effects = apply("Mul", effects, apply("Unsqueeze", products, _THIRD_AXIS))
    return apply("ReduceSum", effects, _SECOND_AXIS, keepdims=0)

"""The derivative of a formula's variable by one of the columns that it is made from."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lbcore._core.design.transforms import ARITY
from lbcore._data.arrays import Floats
from lbcore._data.formula.evaluation import Columns, apply_coding
from lbcore._data.formula.terms import Polynomial, Spline, Steps, Variable

# An operation's derivative by each of its operands. A comparison has none.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "log": (lambda a: 1 / a,),
    "log1p": (lambda a: 1 / (1 + a),),
    "log2": (lambda a: 1 / (a * math.log(2)),),
    "log10": (lambda a: 1 / (a * math.log(10)),),
    "exp": (np.exp,),
    "sqrt": (lambda a: 0.5 / np.sqrt(a),),
    "abs": (np.sign,),
    "add": (lambda a, b: 1, lambda a, b: 1),
    "subtract": (lambda a, b: 1, lambda a, b: -1),
    "multiply": (lambda a, b: b, lambda a, b: a),
    "divide": (lambda a, b: 1 / b, lambda a, b: -a / b / b),
    "power": (lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(np.where(a == 0, 1, a))),
    # At a kink, the mean of the slopes on its two sides.
    "minimum": (lambda a, b: np.heaviside(b - a, 0.5), lambda a, b: np.heaviside(a - b, 0.5)),
    "maximum": (lambda a, b: np.heaviside(a - b, 0.5), lambda a, b: np.heaviside(b - a, 0.5)),
}


def variable_slopes(variable: Variable, column: str, columns: Columns) -> Floats:
    """Return a row of derivatives for each of a numeric variable's columns."""
    values, slope = _value_and_slope(variable.steps, column, columns)
    slopes: Floats = np.full((1, columns.n_rows), 0.0 if slope is None else slope)
    if isinstance(coding := variable.coding, Spline):
        rising = np.array(coding.coefficients)
        lowered: Any = np.roll(rising * np.arange(rising.shape[2]), -1, axis=2)
        return slopes * apply_coding(Spline(coding.knots, lowered), values)
    return slopes * _polynomial_slopes(coding, values) if isinstance(coding, Polynomial) else slopes


def _value_and_slope(steps: Steps, column: str, columns: Columns) -> tuple[Any, Any]:
    """Forward differentiation. What does not change with the column has the slope None."""
    stack: list[tuple[Any, Any]] = []
    for step in steps:
        kind, name = step
        if kind == "apply":
            operands, slopes = zip(*stack[-ARITY[name] :], strict=True)
            changes = [
                np.where(slope == 0, 0.0, slope * partial(*operands))
                for slope, partial in zip(slopes, _PARTIALS.get(name, ()), strict=False)
                if slope is not None
            ]
            value = getattr(np, name)(*operands).astype(np.float64, copy=False)
            stack[-ARITY[name] :] = [(value, sum(changes) if changes else None)]
        else:
            value = np.float64(name) if kind == "number" else columns.evaluate((step,))
            stack.append((value, 1.0 if step == ("column", column) else None))
    return stack[0]


def _polynomial_slopes(coding: Polynomial, x: Floats) -> Floats:
    """The three-term recurrence, differentiated."""
    values = [1 / coding.norms[0], *apply_coding(coding, x)]
    slopes: list[Any] = [0.0, 0.0]
    for j, center in enumerate(coding.centers):
        unscaled = values[j] + (x - center) * slopes[-1] - coding.norms[j] * slopes[-2]
        slopes.append(unscaled / coding.norms[j + 1])
    return np.array(slopes[2:])

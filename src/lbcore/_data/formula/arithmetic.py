"""The inside of a function's brackets, where operators are arithmetic, as postfix steps."""

import math

from lbcore._data.formula.calls import ELEMENTWISE, Arguments, constant_of, function_of, values_of
from lbcore._data.formula.source import Kind, Source
from lbcore._data.formula.statistics import Sample
from lbcore._data.formula.syntax import COMPARISONS, Node
from lbcore._data.formula.terms import Step, Steps, columns_in

_OPERATIONS = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "^": "power",
    "==": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
    "&": "minimum",
    "|": "maximum",
    "pmin": "minimum",
    "pmax": "maximum",
}
_NOT: list[Step] = [("number", 0.0), ("apply", "equal")]
_IS_TRUE: list[Step] = [("number", 0.0), ("apply", "not_equal")]
_PLACES = {
    "Surv": "the whole left side",
    "cbind": "the whole left side",
    "c": "an option such as knots=",
}


def kind_of(node: Node, source: Source) -> Kind:
    """Tell what an expression gives. Only a column by itself can hold labels."""
    if node.kind == "name":
        if node.value not in source.positions:
            raise node.error(source.absence(node.value))
        return source.kind(node.value)
    if function_of(node) == "I":
        return "logical" if kind_of(Arguments(node).first, source) == "logical" else "number"
    is_operator = node.kind in ("chain", "prefix")
    return "logical" if is_operator and node.value[0] in (*COMPARISONS, *"&|!") else "number"


def sample_of(node: Node, source: Source) -> Sample:
    """Translate an expression, which must depend on the row."""
    steps: Steps = tuple(_steps(node, source))
    if not columns_in(steps):
        raise node.error("this uses no column, so it is the same in every row; name a column")
    return Sample(source, steps, node)


def _steps(node: Node, source: Source) -> list[Step]:
    if node.kind == "name":
        if kind_of(node, source) == "label":
            raise node.error(
                f"column {node.value!r:.60} does not hold numbers; convert it to numbers, or "
                'compare it with a label, as in x == "yes"'
            )
        return [("column", node.value)]
    if node.kind == "literal":
        if type(node.value) is str:
            raise node.error(
                "text can only be compared with a column of labels; put a column's name between "
                "backquotes"
            )
        return [("number", float(node.value))]
    if node.kind == "prefix":
        negative: list[Step] = [("number", -1.0), ("apply", "multiply")]
        return _steps(node.children[0], source) + {"+": [], "-": negative, "!": _NOT}[node.value]
    if node.kind == "chain":
        return _label_comparison(node, source) or _fold(node, node.value, source)
    if node.kind == "call":
        return _call(node, source)
    raise node.error("a dot stands for columns only among the terms; name a column")


def _fold(node: Node, operators: tuple[str, ...], source: Source) -> list[Step]:
    if operators[0] not in _OPERATIONS:
        raise node.error(f"{operators[0]} joins terms, and is not arithmetic; use * to multiply")
    after = _IS_TRUE if operators[0] in "&|" else []
    steps = _steps(node.children[0], source) + after
    for operator, operand in zip(operators, node.children[1:], strict=True):
        steps += [*_steps(operand, source), *after, ("apply", _OPERATIONS[operator])]
    return steps


def _label_comparison(node: Node, source: Source) -> list[Step] | None:
    if node.value[0] in ("==", "!="):
        for column, other in (node.children, node.children[::-1]):
            label = None if other.kind == "name" else constant_of(other)
            if label is not None and kind_of(column, source) == "label":
                return [("equals", (column.value, label)), *(_NOT if node.value[0] == "!=" else [])]
    return None


def _call(node: Node, source: Source) -> list[Step]:
    name = str(function_of(node))
    if name in ("pmin", "pmax"):
        return _fold(node, (name,) * (len(values_of(node, 2)) - 1), source)
    if name not in (*ELEMENTWISE, "I", "center", "scale"):
        place = _PLACES.get(name, "a term on the right")
        raise node.error(f"{node.value}() cannot be used here; it can only be {place}")
    arguments = Arguments(node)
    if name in ("center", "scale"):
        return _standardized(arguments, sample_of(arguments.first, source), name == "scale")
    steps = _steps(arguments.first, source)
    if "base" not in arguments:
        return steps if name == "I" else [*steps, ("apply", name)]
    if (base := constant_of(arguments["base"])) in (2, 10) and arguments["base"].kind == "literal":
        return [*steps, ("apply", f"log{int(base)}")]
    logarithm = ("apply", "log")
    return [*steps, logarithm, *_steps(arguments["base"], source), logarithm, ("apply", "divide")]


def _standardized(arguments: Arguments, sample: Sample, scales: bool) -> list[Step]:
    """The training data's centre and spread become constants."""
    center, spread = _option(arguments, "center", 0), _option(arguments, "scale", 1)
    if center is None:
        _, center = sample.count_and_mean()
    steps = [*sample.steps, ("number", center), ("apply", "subtract")]
    if not scales:
        return steps
    if spread is None:
        spread = sample.root_mean_square(center)
        spread *= spread > 4 * math.ulp(center)  # the mean of equal values may be rounded
    if not spread:
        raise arguments.node.error("this would divide by a spread of 0; remove the term")
    return [*steps, ("number", spread), ("apply", "divide")]


def _option(arguments: Arguments, name: str, neutral: float) -> float | None:
    """None if it is to be learnt."""
    value = constant_of(arguments[name]) if name in arguments else True
    if type(value) is bool:
        return None if value else float(neutral)
    if type(value) not in (int, float) or math.isinf(value):
        raise arguments.wrong(name, "TRUE, FALSE or a finite number")
    return float(value)

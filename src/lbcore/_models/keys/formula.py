"""A formula in a model file. Its terms are flat lists, so reading them needs no recursion."""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from lbcore._core.design.transforms import ARITY, DEEPEST_STACK
from lbcore._data.formula.absorbed import split_absorbed
from lbcore._data.formula.algebra import expand_operators
from lbcore._data.formula.syntax import MOST_CHARACTERS, parse
from lbcore._data.formula.terms import (
    MOST_ORDER,
    MOST_TERMS,
    Categories,
    Coding,
    Formula,
    Intervals,
    Polynomial,
    Spline,
    Step,
    Term,
    Variable,
    columns_in,
)
from lbcore._data.labels import Levels
from lbcore._data.schema import Schema
from lbcore._errors import InputError
from lbcore._models.keys.labels import LABEL, labels
from lbcore._models.keys.values import (
    COUNT,
    FLAG,
    NUMBER,
    TEXT,
    Codec,
    Fields,
    FormatError,
    Key,
    choice,
    expect,
    expect_keys,
    inside,
    list_of,
    numbers,
    read_keys,
    record_of,
    require,
    write_keys,
)

_MOST_STEPS = 4 * MOST_CHARACTERS  # no text makes more
_STEPS = {"column": TEXT, "number": NUMBER, "apply": choice(*ARITY)}


def _write_step(step: Step) -> dict[str, Any]:
    kind, value = step
    if kind == "equals":
        return {"column": value[0], "equals": LABEL.write(value[1])}
    return {kind: _STEPS[kind].write(value)}


def _read_step(data: Any, seen: Fields) -> Step:
    expect(type(data) is dict and data, "an object with a key", data)
    if "equals" in data:
        expect_keys(data, {"column", "equals"}, {"column", "equals"})
        return "equals", (TEXT.read(data["column"], seen), LABEL.read(data["equals"], seen))
    kind = next((kind for kind in _STEPS if kind in data), "apply")
    expect_keys(data, {kind}, {kind})
    with inside(kind):
        return kind, _STEPS[kind].read(data[kind], seen)


def _as_tuples(array: Any) -> Any:
    return tuple(array.tolist() if array.ndim == 1 else map(_as_tuples, array))


def _floats(n_axes: int) -> Codec:
    array = numbers(lambda _: (None,) * n_axes)
    return Codec(array.write, lambda data, seen: _as_tuples(array.read(data, seen)))


_LEVELS = {"levels": Key("levels", labels(1))}
_ENDS = {name: Key(name, _floats(1)) for name in ("lower", "upper")}
_ENDS |= {name: Key(name, list_of(FLAG)) for name in ("has_lower", "has_upper")}
_CODINGS: dict[str, tuple[Any, dict[str, Key]]] = {
    "number": (type(None), {}),
    "spline": (
        Spline,
        {"knots": Key("knots", _floats(1)), "coefficients": Key("coefficients", _floats(3))},
    ),
    "polynomial": (Polynomial, {name: Key(name, _floats(1)) for name in Polynomial._fields}),
    "intervals": (Intervals, _LEVELS | _ENDS),
    "factor": (Categories, _LEVELS),
}
_VARIABLE_KEYS = {
    "name": Key("name", TEXT),
    "steps": Key("steps", list_of(Codec(_write_step, _read_step))),
}


def _write_variable(variable: Variable) -> dict[str, Any]:
    kind = next(kind for kind, (type_, _) in _CODINGS.items() if type(variable.coding) is type_)
    own = write_keys(variable.coding, _CODINGS[kind][1])
    return {**write_keys(variable, _VARIABLE_KEYS), "kind": kind, **own}


def _read_variable(data: Any, _: Fields) -> Variable:
    expect(type(data) is dict, "an object", data)
    with inside("kind"):
        build, keys = _CODINGS[choice(*_CODINGS).read(data.get("kind"), {})]
    fields = read_keys(data, {"kind": Key("kind", TEXT)} | _VARIABLE_KEYS | keys, {})
    coding = build(**{name: fields[name] for name in keys})
    _check_coding(coding)
    return Variable(fields["name"], fields["steps"], coding)


_TERM_KEYS = {
    "variables": Key("variables", list_of(COUNT)),
    "has_reference": Key("has_reference", list_of(FLAG)),
}
_FORMULA_KEYS = {
    "text": Key("text", TEXT),
    "variables": Key("variables", list_of(Codec(_write_variable, _read_variable))),
    "terms": Key("terms", list_of(record_of(Term, _TERM_KEYS))),
    "offsets": Key("offsets", list_of(COUNT)),
    "strata": Key("strata", list_of(TEXT)),
}


def write_formula(formula: Formula) -> dict[str, Any]:
    """Return the formula's part of a document."""
    return write_keys(formula, _FORMULA_KEYS)


def read_formula(data: Any, schema: Schema) -> Formula:
    """Read a formula, and check all that the compiled code will take on trust."""
    formula = Formula(**read_keys(data, _FORMULA_KEYS, {}))
    variables = formula.variables
    try:
        expand_operators(split_absorbed(parse(formula.text)[1])[0], ())
    except InputError as error:
        raise FormatError(f"has a text that is refused ({str(error).splitlines()[0]})") from None
    # A screen's fits have one term more than their text.
    require(
        len(formula.terms) <= MOST_TERMS + 1, f"has more terms than the limit of {MOST_TERMS:,}"
    )
    n_steps = sum(len(variable.steps) for variable in variables)
    require(n_steps <= _MOST_STEPS, f"has more steps than the limit of {_MOST_STEPS:,}")
    levels = dict(zip(schema.columns, schema.levels, strict=True))
    for i, variable in enumerate(variables):
        with inside("variables"), inside(i):
            _check_steps(variable, levels)
    for i, term in enumerate(formula.terms):
        with inside("terms"), inside(i):
            _check_term(term, variables)
    is_number = (i < len(variables) and variables[i].coding is None for i in formula.offsets)
    require(all(is_number), "has an offset that is not a variable of the kind number")
    used = {i for term in formula.terms for i in term.variables}.union(formula.offsets)
    require(len(used) == len(variables), "has a variable that nothing uses")
    if excess := formula.excess():
        raise FormatError(f"expands to {excess}")
    require(len(set(formula.term_names)) == len(formula.terms), "holds a term twice")
    return formula


def _check_coding(coding: Coding) -> None:
    if isinstance(coding, Spline):
        knots, pieces = np.array(coding.knots), np.array(coding.coefficients)
        is_rising = len(knots) and np.isfinite(knots).all() and (knots[1:] > knots[:-1]).all()
        require(is_rising, "needs knots that are finite and rise")
        is_whole = len(pieces) == len(knots) + 1 and pieces.size and np.isfinite(pieces).all()
        require(is_whole, "needs finite coefficients, for one piece more than it has knots")
    elif isinstance(coding, Polynomial):
        centers, norms = coding
        require(len(norms) == len(centers) + 1 > 1, "needs centers, and one more of norms")
        is_valid = all(map(math.isfinite, centers + norms)) and min(norms) > 0
        require(is_valid, "needs finite centers, and finite norms above 0")
    elif isinstance(coding, Intervals):
        require(len(set(map(len, coding))) == 1, "needs both ends of each level's interval")
        ends = sorted(zip(*coding.closed_ends(), strict=True))
        are_apart = all(a <= b for a, b in ends) and all(a[1] < b[0] for a, b in pairwise(ends))
        require(are_apart, "has intervals that are empty or overlap")


def _check_steps(variable: Variable, levels: Mapping[str, Levels | None]) -> None:
    steps = variable.steps
    depths = list(accumulate(1 - ARITY[value] if kind == "apply" else 1 for kind, value in steps))
    require(depths[-1:] == [1] and min(depths) > 0, "has steps that do not make one value")
    # A comparison with a label takes one more place while it is made.
    require(max(depths) < DEEPEST_STACK, f"is nested deeper than the limit of {DEEPEST_STACK - 1}")
    require(columns_in(steps), "uses no column")
    if isinstance(variable.coding, Categories):
        own = levels.get(variable.column) if variable.column is not None else None
        is_same = own is not None and set(own) == set(variable.coding.levels)
        require(is_same, "needs one step: a column that has the same levels")
        return
    for kind, value in steps:
        if kind == "column":
            require(levels.get(value, ()) is None, f"needs a column of numbers named {value!r:.60}")
        elif kind == "equals":
            require(value[1] in (levels.get(value[0]) or ()), "compares with an unknown level")


def _check_term(term: Term, variables: tuple[Variable, ...]) -> None:
    positions, has_reference = term
    require(len(positions) <= MOST_ORDER, f"has more variables than the limit of {MOST_ORDER}")
    is_valid = positions and len(set(positions)) == len(positions) == len(has_reference)
    require(is_valid, "needs distinct variables, and an entry of has_reference for each")
    require(max(positions) < len(variables), "has an unknown variable")
    for position, flag in zip(positions, has_reference, strict=True):
        require(not flag or variables[position].levels, "has a reference for a number")

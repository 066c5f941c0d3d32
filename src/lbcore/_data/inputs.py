"""How each of a fit's input columns can vary: smoothly, or from level to level."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from lbcore._data.blocks import Change
from lbcore._data.formula.blocks import users_of
from lbcore._data.formula.terms import Categories, Formula, Intervals
from lbcore._data.schema import Schema
from lbcore._data.vectors import Levels


class Numeric(NamedTuple):
    """A column that has a slope."""

    name: str
    place: int | None  # of its coefficient, if that is all that it has to do with the model


class Discrete(NamedTuple):
    """A column of levels, or a factor that a formula makes from numbers. The reference is first."""

    name: str
    levels: Levels
    change: Change


def inputs_of(schema: Schema) -> list[Numeric | Discrete]:
    """List them in the order of the columns."""
    if (formula := schema.formula) is None:
        places = accumulate(schema.terms.values(), initial=0)
        return [
            Numeric(name, place) if levels is None else _labels(name, levels, levels)
            for name, levels, place in zip(schema.columns, schema.levels, places, strict=False)
        ]
    found: dict[str, Numeric | Discrete] = {}  # a condition may have several columns
    for name, levels in zip(schema.columns, schema.levels, strict=True):
        found |= {each.name: each for each in _through_formula(formula, name, levels)}
    return list(found.values())


def _labels(name: str, levels: Levels, order: Levels) -> Discrete:
    codes = {label: code for code, label in enumerate(levels)}
    return Discrete(name, order, Change(name, tuple(codes[label] for label in order)))


def _through_formula(
    formula: Formula, name: str, levels: Levels | None
) -> Iterator[Numeric | Discrete]:
    users = {i: formula.variables[i] for i in users_of(formula, name)}
    codings = [variable.coding for variable in users.values() if variable.column == name]
    points = [c for c in codings if isinstance(c, Intervals) and c.lower == c.upper]
    if levels is not None:
        orders = (coding.levels for coding in codings if isinstance(coding, Categories))
        yield _labels(name, levels, next(orders, levels))
    elif points:
        yield Discrete(name, points[0].levels, Change(name, points[0].lower))
    else:
        if any(variable.levels is None for variable in users.values()):
            is_bare = len(users) == 1 and codings == [None]
            yield Numeric(name, _lone_place(formula, *users) if is_bare else None)
        for i, variable in users.items():  # a slope would miss their jumps
            if steps := variable.levels:
                yield Discrete(variable.name, steps, Change(i, tuple(range(len(steps)))))


def _lone_place(formula: Formula, variable: int) -> int | None:
    """The place of a variable's coefficient, if it is a term and in no other."""
    own = [k for k, term in enumerate(formula.terms) if variable in term.variables]
    is_alone = len(own) == 1 and len(formula.terms[own[0]].variables) == 1
    return formula.layouts[own[0]].first if is_alone and variable not in formula.offsets else None

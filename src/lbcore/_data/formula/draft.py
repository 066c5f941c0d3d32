"""A right-hand side that has been read against its table, and waits for the factors' levels."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from lbcore._data.formula.algebra import code_terms, expand_operators
from lbcore._data.formula.arithmetic import kind_of
from lbcore._data.formula.calls import Arguments, function_of, values_of
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import Node, suggestion
from lbcore._data.formula.terms import (
    MOST_TERMS,
    Categories,
    Formula,
    Intervals,
    Spline,
    Step,
    Variable,
    columns_in,
    number_label,
    point_intervals,
)
from lbcore._data.formula.variables import LOGICAL, read_variable
from lbcore._data.frames import check_unique
from lbcore._data.labels import Levels, find_level
from lbcore._data.schema import Schema
from lbcore._errors import InputError, listing

# By variable, the values in the rows in use; of one that has intervals already, their positions.
Used: TypeAlias = Mapping[int, frozenset[float]]

_MOST_SPLINE_COLUMNS = MOST_TERMS  # each has a polynomial for every piece


class Draft(NamedTuple):
    """`nodes` go with `variables`."""

    text: str
    nodes: tuple[Node, ...]
    variables: tuple[Variable, ...]
    terms: tuple[tuple[int, ...], ...]
    offsets: tuple[int, ...]
    strata: tuple[str, ...]
    intercept: bool

    def columns(self) -> tuple[str, ...]:
        """Name the columns that the variables read, in order of first appearance."""
        return tuple({name: None for v in self.variables for name in columns_in(v.steps)})

    def declared_factors(self) -> set[str]:
        """Name the columns that are factors whatever they hold."""
        pairs = zip(self.nodes, self.variables, strict=True)
        return {
            str(variable.column)
            for node, variable in pairs
            if node.kind == "call" and isinstance(variable.coding, Categories)
        }

    def unsettled(self) -> list[int]:
        """Return the factors that are made from numbers, whose levels the rows decide."""
        codings = enumerate(variable.coding for variable in self.variables)
        return [i for i, c in codings if isinstance(c, Intervals) and not _is_logical(c)]

    def complete(self, schema: Schema, used: Used) -> Schema:
        """Given the schema of `columns`, with the levels in use, return the fit's."""
        levels = dict(zip(schema.columns, schema.levels, strict=True))
        variables = tuple(
            _with_reference(node, _settled(node, variable, levels, used.get(i)))
            for i, (node, variable) in enumerate(zip(self.nodes, self.variables, strict=True))
        )
        is_factor = [variable.levels is not None for variable in variables]
        terms = code_terms(self.terms, is_factor, self.intercept)
        formula = Formula(self.text, variables, terms, self.offsets, self.strata)
        if excess := formula.excess():
            raise InputError(
                f"the formula expands to {excess}; use fewer interactions, or merge levels"
            )
        for names in (formula.term_names, formula.names):
            check_unique(names, "the formula")
        # An unseen label may be scored as its column's first, so that must be the reference.
        for variable in reversed(variables):
            if isinstance(variable.coding, Categories):
                levels[str(variable.column)] = variable.levels
        return replace(schema, levels=tuple(levels.values()), formula=formula)


def read_draft(left: Node, right: Node, source: Source, taken: Collection[str] = ()) -> Draft:
    """A dot stands for the columns that are neither on the left nor `taken` by other arguments."""
    taken = {*taken, *(node.value for node in left.walk() if node.kind == "name")}
    nodes, terms, intercept = expand_operators(
        right, [name for name in source.positions if name not in taken]
    )
    for node in nodes:  # even those that are taken away again must exist
        if function_of(node) is None and node.value not in source.positions:
            raise node.error(source.absence(node.value))
    roles = [function_of(node) for node in nodes]
    for term in terms:
        for i in term:
            if len(term) > 1 and roles[i] in ("offset", "strata"):
                raise nodes[i].error(
                    f"{roles[i]}() cannot be in an interaction; add it by itself, and put its "
                    "column in the interaction"
                )
            if len(term) == 1 and nodes[i].key() == left.key():
                raise nodes[i].error("the response cannot be a term too; remove it")
    in_use = sorted({i for term in terms for i in term})
    strata = [name for i in in_use if roles[i] == "strata" for name in _strata(nodes[i], source)]
    kept = {i: k for k, i in enumerate(i for i in in_use if roles[i] != "strata")}
    kept_nodes = tuple(nodes[i] for i in kept)
    return Draft(
        right.text,
        kept_nodes,
        _numbers_as_labels(list(_read_variables(kept_nodes, source))),
        tuple(tuple(kept[i] for i in t) for t in terms if roles[t[0]] not in ("offset", "strata")),
        tuple(k for i, k in kept.items() if roles[i] == "offset"),
        tuple(dict.fromkeys(strata)),
        intercept,
    )


def _strata(node: Node, source: Source) -> Iterator[str]:
    for child in values_of(node, 1):
        if child.kind != "name":
            raise child.error("strata takes only the names of columns; make this a column")
        kind_of(child, source)  # refuses an absent one
        yield child.value


def _read_variables(nodes: tuple[Node, ...], source: Source) -> Iterator[Variable]:
    n_columns = 0
    for node in nodes:
        variable = read_variable(node, source)
        n_columns += variable.width if isinstance(variable.coding, Spline) else 0
        if n_columns > _MOST_SPLINE_COLUMNS:
            raise node.error(
                f"the splines have more columns than the limit of {_MOST_SPLINE_COLUMNS:,}; "
                "use fewer, or lower df"
            )
        yield variable


def _numbers_as_labels(variables: list[Variable]) -> tuple[Variable, ...]:
    """A column that is used only as C(x) is read as labels, which keeps long integers whole."""
    is_bare = [v.column is not None and v.levels == () for v in variables]
    pairs = list(zip(variables, is_bare, strict=True))
    as_numbers = {
        name for v, bare in pairs if not bare for kind, name in v.steps if kind == "column"
    }
    return tuple(
        v._replace(coding=Categories(())) if bare and v.column not in as_numbers else v
        for v, bare in pairs
    )


def _is_logical(coding: Intervals) -> bool:
    """A condition keeps both of its levels, as in R."""
    return coding == LOGICAL and type(coding.levels[0]) is bool


def _settled(
    node: Node,
    variable: Variable,
    levels: Mapping[str, Levels | None],
    used: frozenset[float] | None,
) -> Variable:
    coding = variable.coding
    if isinstance(coding, Categories):
        labels = levels[str(variable.column)]
        coding = None if labels is None else Categories(labels)
    elif isinstance(coding, Intervals) and used is not None:
        if not coding.levels:
            coding = point_intervals(tuple(map(number_label, sorted(used))))
        elif kept := sorted(int(code) for code in used if code >= 0):
            coding = _in_order(coding, kept)
    steps = tuple(_with_known_label(node, step, levels) for step in variable.steps)
    return Variable(variable.name, steps, coding)


def _with_known_label(node: Node, step: Step, levels: Mapping[str, Levels | None]) -> Step:
    if step[0] != "equals":
        return step
    name, label = step[1]
    labels = levels[name] or ()
    return "equals", (name, labels[_find(node, label, labels)])


def _with_reference(node: Node, variable: Variable) -> Variable:
    if function_of(node) != "C" or "reference" not in (arguments := Arguments(node)):
        return variable
    labels = variable.levels or ()
    first = _find(arguments["reference"], arguments.constant("reference"), labels)
    order = [first, *range(first), *range(first + 1, len(labels))]
    return variable._replace(coding=_in_order(variable.coding, order))


def _in_order(coding: Any, positions: list[int]) -> Any:
    return type(coding)(*(tuple(field[i] for i in positions) for field in coding))


def _find(node: Node, label: Any, levels: Levels) -> int:
    if (position := find_level(label, levels)) < 0:
        texts = [level for level in levels if isinstance(level, str) and level != str(label)]
        remedy = suggestion(str(label), texts, f"they have {listing(levels):.400}")
        raise node.error(f"the rows in use have no level {label!r:.60}; {remedy}")
    return position

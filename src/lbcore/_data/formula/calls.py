"""The functions that a formula may name, and the matching of their arguments."""

import math
from typing import Any

from lbcore._data.formula.syntax import Node, suggestion
from lbcore._errors import InputError, listing

ELEMENTWISE = ("log", "log1p", "log2", "log10", "exp", "sqrt", "abs")
# Each function's parameters, in R's order. None stands for any number of values.
_PARAMETERS: dict[str, tuple[str, ...] | None] = {
    **dict.fromkeys((*ELEMENTWISE, "I", "center", "offset"), ("x",)),
    **dict.fromkeys(("pmin", "pmax", "strata", "cbind", "c")),
    "log": ("x", "base"),
    "scale": ("x", "center", "scale"),
    "C": ("x", "reference"),
    "cut": ("x", "breaks", "labels", "include.lowest", "right"),
    "poly": ("x", "degree", "raw"),
    "bs": ("x", "df", "knots", "degree", "intercept", "Boundary.knots"),
    "ns": ("x", "df", "knots", "intercept", "Boundary.knots"),
    "Surv": ("time", "time2", "event"),
}
_NUMPY = {name: name for name in ELEMENTWISE} | {"minimum": "pmin", "maximum": "pmax"}
_OTHER_NAMES = {
    **{f"{module}.{name}": own for module in ("np", "numpy") for name, own in _NUMPY.items()},
    **dict.fromkeys(("factor", "as.factor"), "C"),
    "splines::bs": "bs",
    "splines::ns": "ns",
    "survival::Surv": "Surv",
}
_ADVICE = {
    "cluster": 'pass cluster="name" beside the formula',
    "relevel": 'write C(x, reference="label")',
    "Treatment": 'write C(x, reference="label")',
    "Q": "put the column's name between backquotes",
    "cr": "write ns(x, df=4) for a natural spline",
}


def function_of(node: Node) -> str | None:
    """Return the usual name of the function that a node calls; None if it is not a call."""
    if node.kind != "call":
        return None
    name: str = _OTHER_NAMES.get(node.value, node.value)
    if name not in _PARAMETERS:
        known = [each for each in (*_PARAMETERS, "factor") if each != "c"]
        remedy = _ADVICE.get(name) or suggestion(
            name.rpartition(".")[2], known, f"there are only {', '.join(known)}"
        )
        place = node._replace(stop=node.start + len(name))
        raise place.error(f"there is no function {name!r:.60}; {remedy}")
    return name


def values_of(node: Node, least: int) -> tuple[Node, ...]:
    """Return the arguments of a function that takes any number."""
    for child in node.children:
        if child.kind == "keyword":
            raise child.error(f"{node.value} takes no named arguments; remove the name")
    if len(node.children) < least:
        raise node.error(f"{node.value} needs at least {least} argument{'s' * (least > 1)}")
    return node.children


class Arguments:
    """Those of one call. Named ones are matched first, and the rest fill the gaps, as in R."""

    def __init__(self, node: Node) -> None:
        self.node = node
        parameters = _PARAMETERS[str(function_of(node))] or ()
        by_spelling = {_spelling(name): name for name in parameters}
        self._given: dict[str, Node] = {}
        for child in node.children:
            if child.kind == "keyword":
                if (name := by_spelling.get(_spelling(child.value))) is None:
                    remedy = suggestion(child.value, parameters, f"it has {listing(parameters)}")
                    raise child.error(f"{node.value} has no argument {child.value!r:.60}; {remedy}")
                if name in self._given:
                    raise child.error(f"{name} is given twice; remove one")
                self._given[name] = child.children[0]
        free = (name for name in parameters if name not in self._given)
        for child in node.children:
            if child.kind != "keyword":
                if (name := next(free, None)) is None:
                    raise child.error(f"{node.value} takes only {listing(parameters)}; remove this")
                self._given[name] = child
        self.first = self[parameters[0]]

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def __getitem__(self, name: str) -> Node:
        if name not in self._given:
            raise self.node.error(f"{self.node.value} needs the argument {name}; add it")
        return self._given[name]

    def constant(self, name: str) -> Any:
        """Return a number, a truth value or a label."""
        if (value := constant_of(self[name])) is None:
            if self[name].kind == "call":
                function_of(self[name])  # which may have better advice
            raise self.wrong(name, "a constant, with any text between quotes")
        return value

    def flag(self, name: str, default: bool) -> bool:
        """Return a truth value."""
        value = constant_of(self[name]) if name in self else default
        if type(value) is not bool:
            raise self.wrong(name, "TRUE or FALSE")
        return value

    def count(self, name: str, least: int, most: int, default: int | None = None) -> int:
        """Return a whole number."""
        value = constant_of(self[name]) if name in self or default is None else default
        if type(value) not in (int, float) or not least <= value <= most or value % 1:
            raise self.wrong(name, f"a whole number from {least} to the limit of {most:,}")
        return int(value)

    def constants(self, name: str) -> list[Any]:
        """Return a list, which may be written as its one item."""
        node = self[name]
        items = values_of(node, 0) if function_of(node) == "c" else (node,)
        values = list(map(constant_of, items))
        if None in values:
            raise self.wrong(name, "a list of constants, such as c(1, 2) or [1, 2]")
        return values

    def numbers(self, name: str, *, finite: bool = True) -> list[float]:
        """Return a list of numbers, sorted."""
        values = self.constants(name)
        if any(type(v) not in (int, float) or (finite and math.isinf(v)) for v in values):
            raise self.wrong(name, "a list of finite numbers" if finite else "a list of numbers")
        return sorted(map(float, values))

    def wrong(self, name: str, wanted: str) -> InputError:
        """Describe an argument that is not what it must be."""
        return self[name].error(f"{name} must be {wanted}")


def constant_of(node: Node) -> Any:
    """Return the value of a literal, perhaps signed; None for anything else."""
    if node.kind == "name":
        return {"T": True, "F": False}.get(node.value)
    if node.kind == "prefix" and node.value != "!":
        value = constant_of(node.children[0])
        if type(value) in (int, float):
            return -value if node.value == "-" else value
    return node.value if node.kind == "literal" else None


def _spelling(name: str) -> str:
    return name.lower().replace("_", ".")

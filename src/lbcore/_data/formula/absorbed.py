"""The part of a formula after the |, which names the absorbed factors."""

from lbcore._data.absorbed import AbsorbedTerms
from lbcore._data.formula.algebra import expand_operators
from lbcore._data.formula.calls import function_of
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import Node


def split_absorbed(right: Node) -> tuple[Node, Node | None]:
    """Return the terms of a right-hand side, and what follows its |, if it has one."""
    if right.kind != "chain" or right.value[0] != "|":
        return right, None
    if len(right.children) > 2:
        raise right.children[2].error("there is a second |; join the absorbed factors with +")
    if right.text[: right.start].rstrip().endswith("("):
        return right, None  # in brackets it would be a random effect
    return right.children[0], right.children[1]


def absorbed_terms(part: Node, source: Source) -> AbsorbedTerms:
    """Return the columns of each factor."""
    for node in part.walk():
        if node.kind == "dot":
            raise node.error("a dot cannot be absorbed; name the factors")
        if node.kind == "chain" and node.value[0] == "^" and node.children[1].kind == "name":
            raise node.error("^ takes a number; write a:b to absorb the combinations of a and b")
    # Each summand is read alone, so that factors and their columns keep the order of the text.
    is_sum = part.kind == "chain" and set(part.value) == {"+"}
    found: dict[frozenset[str], tuple[str, ...]] = {}
    for summand in part.children if is_sum else (part,):
        nodes, terms, _ = expand_operators(summand, ())
        names = [_column(node, source) for node in nodes]
        for term in terms:
            columns = tuple(dict.fromkeys(names[i] for i in term))
            found.setdefault(frozenset(columns), columns)
    if not found:
        raise part.error("there is no factor after the |; name one, or remove the |")
    return tuple(found.values())


def _column(node: Node, source: Source) -> str:
    if function_of(node) == "C" and len(node.children) == 1:
        node = node.children[0]
    if node.kind != "name":
        raise node.error("only a column of labels can be absorbed; make this a column")
    if node.value not in source.positions:
        raise node.error(source.absence(node.value))
    return str(node.value)

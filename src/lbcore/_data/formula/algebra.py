"""The terms that a formula's operators make, and how R codes the factors in them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from lbcore._data.formula.syntax import Node
from lbcore._data.formula.terms import MOST_ORDER, MOST_TERMS, Term

_MOST_WORK = 500_000  # terms formed along the way, repeats included

_Terms: TypeAlias = dict[frozenset[int], None]  # an ordered set, of sets of variables


class Expansion(NamedTuple):
    """A right-hand side with its operators worked out."""

    variables: list[Node]  # in the order in which they first appear
    terms: list[tuple[int, ...]]  # main effects, then pairs, and so on
    intercept: bool


def expand_operators(right: Node, others: Sequence[str]) -> Expansion:
    """`others` are the columns for which a dot stands."""
    algebra = _Algebra(others)
    terms = sorted(algebra.terms(right, is_added=True), key=len)
    return Expansion(algebra.variables, [tuple(sorted(term)) for term in terms], algebra.intercept)


def code_terms(
    terms: Sequence[tuple[int, ...]], is_factor: Sequence[bool], intercept: bool
) -> tuple[Term, ...]:
    """A factor loses its first level if the rest of its term lies within an earlier term.

    Without an intercept, the very first factor keeps it regardless.
    """
    containing: dict[int, int] = defaultdict(int)  # by variable, a bit for each earlier term
    coded = []
    for position, term in enumerate(terms):
        has_reference = []
        for variable in term:
            earlier = -1
            for other in term if is_factor[variable] else ():
                earlier &= containing[other] if other != variable else -1
            has_reference.append(is_factor[variable] and intercept and earlier != 0)
            intercept |= is_factor[variable]
        coded.append(Term(term, tuple(has_reference)))
        for variable in term:
            containing[variable] |= 1 << position
    return tuple(coded)


class _Algebra:
    def __init__(self, others: Sequence[str]) -> None:
        self.variables: list[Node] = []
        self.intercept = True
        self._others = others
        self._positions: dict[tuple[Any, ...], int] = {}
        self._work = 0

    def terms(self, node: Node, *, is_added: bool) -> _Terms:
        if node.kind in ("name", "call"):
            return self._collect(node, [self._variable(node)])
        if node.kind == "dot":
            columns = (node._replace(kind="name", value=name) for name in self._others)
            return self._collect(node, map(self._variable, columns))
        if node.kind == "literal":
            if type(node.value) is str or node.value not in (0, 1):
                raise node.error(
                    "a term cannot be a constant but 0 or 1; put arithmetic inside I(), and a "
                    "column's name between backquotes"
                )
            self.intercept = bool(node.value) == is_added
            return {}
        operator = node.value[0]
        if operator in ("+", "-"):
            return self._sum(node, is_added)
        if operator == "^":
            return self._power(node, is_added)
        if operator in (":", "*", "/", "%in%"):
            return self._product(node, is_added)
        if operator == "|":
            raise node.error(
                "| is not supported here: lbcore fits no random effects. Write y ~ x | firm to "
                "absorb a factor, + C(firm) for its coefficients, or I(a | b) for a logical or"
            )
        raise node.error(f"{operator} does not join terms; put the condition inside I()")

    def _variable(self, node: Node) -> frozenset[int]:
        position = self._positions.setdefault(node.key(), len(self.variables))
        if position == len(self.variables):
            self.variables.append(node)
        return frozenset((position,))

    def _sum(self, node: Node, is_added: bool) -> _Terms:
        signs = [node.value] if node.kind == "prefix" else ["+", *node.value]
        total: _Terms = {}
        for sign, child in zip(signs, node.children, strict=True):
            terms = self.terms(child, is_added=is_added == (sign == "+"))
            if sign == "+":
                self._collect(node, terms, total)
            else:
                for term in terms:
                    total.pop(term, None)
        return total

    def _product(self, node: Node, is_added: bool) -> _Terms:
        left = self._operand(node.children[0], is_added)
        for operator, child in zip(node.value, node.children[1:], strict=True):
            right = self._operand(child, is_added)
            if operator == ":":
                left = self._pairs(node, left, right)
            elif operator == "*":
                left = self._collect(node, [*left, *right, *self._pairs(node, left, right)])
            elif operator == "/":
                left = self._collect(node, [*left, *self._pairs(node, [_union(left)], right)])
            else:
                left = self._pairs(node, left, [_union(right)])
        return left

    def _power(self, node: Node, is_added: bool) -> _Terms:
        base, exponent = node.children
        if exponent.kind != "literal" or type(exponent.value) is not int or exponent.value < 1:
            raise exponent.error(
                "^ crosses terms, so it needs a whole number, 1 or more; for a power write I(x^2)"
            )
        result = terms = self._operand(base, is_added)
        for _ in range(exponent.value - 1):
            before, result = result, self._pairs(node, terms, result)
            if list(result) == list(before):
                break
        return result

    def _operand(self, node: Node, is_added: bool) -> _Terms:
        if node.kind in ("literal", "prefix"):
            raise node.error("this is no term to combine with others; put arithmetic inside I()")
        return self.terms(node, is_added=is_added)

    def _pairs(
        self, node: Node, left: Iterable[frozenset[int]], right: Iterable[frozenset[int]]
    ) -> _Terms:
        return self._collect(node, (a | b for a in left for b in right))

    def _collect(
        self, node: Node, terms: Iterable[frozenset[int]], into: _Terms | None = None
    ) -> _Terms:
        """Every term passes through here, so that a limit is met long before time runs out."""
        found = {} if into is None else into
        for term in terms:
            found[term] = None
            self._work += 1
            if len(found) > MOST_TERMS:
                excess = f"{MOST_TERMS:,} terms"
            elif len(term) > MOST_ORDER:
                excess = f"{MOST_ORDER} variables in a term"
            elif self._work > _MOST_WORK:
                excess = f"{_MOST_WORK:,} terms, if repeats are counted"
            else:
                continue
            raise node.error(f"this expands beyond the limit of {excess}; use fewer interactions")
        return found


def _union(terms: _Terms) -> frozenset[int]:
    return frozenset[int]().union(*terms)

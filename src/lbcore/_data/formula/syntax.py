"""A formula's text as a tree, by R's grammar. Nothing here gives it a meaning."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lbcore._errors import InputError

MOST_CHARACTERS = 100_000
MOST_DEPTH = 32

_TOKEN = re.compile(
    r"""(?P<literal>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
      | (?P<name>(?:[^\W\d]|\.)[\w.]*(?:::[\w.]+)?)
      | (?P<quoted>`[^`]+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|[<>=!]=|%in%|\S)""",
    re.VERBOSE,
)
_CONSTANTS: dict[str, Any] = {"TRUE": True, "True": True, "FALSE": False, "False": False}
_CONSTANTS |= {"Inf": math.inf, "np.inf": math.inf}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
# Operators between two operands, from the loosest. The sign and ^ bind more tightly still.
_LEVELS = (("|",), ("&",), COMPARISONS, ("+", "-"), ("*", "/"), ("%in%",), (":",))
_CLOSING = {"(": ")", "[": "]"}
_SHOWN = 35  # characters on either side of a place


class Node(NamedTuple):
    """A stretch of the text.

    | kind | value | children |
    |---|---|---|
    | name, dot, literal | the name or the value | |
    | call, keyword | its name | the arguments, or the one value |
    | prefix | the operator | the operand |
    | chain | the operators, which apply from the left | the operands |
    """

    kind: str
    value: Any
    children: tuple["Node", ...]
    text: str
    start: int
    stop: int

    @property
    def name(self) -> str:
        """A column's own name, or else the text as it was typed, on one line."""
        typed = self.text[self.start : self.stop]
        return str(self.value) if self.kind == "name" else " ".join(typed.split())

    def key(self) -> tuple[Any, ...]:
        """Return what is the same however the text is spaced."""
        return self.kind, self.value, *map(Node.key, self.children)

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def error(self, complaint: str) -> InputError:
        """Describe a mistake, and mark its place."""
        first = max(self.start - _SHOWN, 0)
        stop = min(self.stop, self.start + _SHOWN)
        shown = self.text[first : stop + _SHOWN]
        line = "".join(c if c.isprintable() else " " for c in shown)
        marks = " " * (self.start - first) + "^" * max(stop - self.start, 1)
        return InputError(
            f"formula, at character {self.start + 1}: {complaint}\n    {line}\n    {marks}"
        )


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """Offer the nearest of the known names, if any is near."""
    from difflib import get_close_matches

    folded = {name.casefold()[:60]: name for name in known}
    near = get_close_matches(word.casefold()[:60], folded, n=1)
    return f"did you mean {folded[near[0]]!r}?" if near else otherwise


def parse(text: str) -> tuple[Node, Node]:
    """Return the two sides of the ~."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"the formula has {len(text):,} characters, over the limit of {MOST_CHARACTERS:,}; "
            "write . for all the other columns"
        )
    return _Parser(text).formula()


def _tokens(text: str) -> Iterator[Node]:
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match[0]
        value: Any = word
        if kind == "literal":
            is_whole = word.removesuffix("L").isdigit() and len(word) <= 19
            value = (int if is_whole else float)(word.removesuffix("L"))
        elif kind in ("quoted", "text"):
            kind, value = "name" if kind == "quoted" else "literal", word[1:-1]
        elif word in _CONSTANTS:
            kind, value = "literal", _CONSTANTS[word]
        elif word == ".":
            kind = "dot"
        elif word == "**":
            value = "^"
        yield Node(kind, value, (), text, *match.span())
    yield Node("end", None, (), text, len(text), len(text))


class _Parser:
    """Recursive descent. A run of operators is one node, so only nesting makes the tree deep."""

    def __init__(self, text: str) -> None:
        self._tokens = list(_tokens(text))
        self._next = 0
        self._depth = 0

    def formula(self) -> tuple[Node, Node]:
        if tilde := self._take("~"):
            raise tilde.error("there is no response before the ~; write y ~ x")
        left = self._expression()
        if self._peek().kind == "end":
            raise self._peek().error(
                "there is no ~. Text in the place of X is a formula; write it as y ~ x + z"
            )
        if not self._take("~"):
            raise self._unexpected("an operator or ~")
        right = self._expression()
        if self._peek().kind != "end":
            raise self._unexpected("an operator such as +")
        return left, right

    def _peek(self, ahead: int = 0) -> Node:
        return self._tokens[self._next + ahead]

    def _take(self, *symbols: str) -> Node | None:
        token = self._peek()
        if token.kind != "symbol" or token.value not in symbols:
            return None
        self._next += 1
        return token

    def _node(self, kind: str, value: Any, children: Iterable[Node], first: Node) -> Node:
        return Node(kind, value, tuple(children), first.text, first.start, self._peek(-1).stop)

    def _deeper(self, level: int) -> Node:
        if self._depth == MOST_DEPTH:
            raise self._peek(-1).error(
                f"it is nested deeper than the limit of {MOST_DEPTH} levels; remove brackets, or "
                "make part of it a column"
            )
        self._depth += 1
        node = self._expression(level)
        self._depth -= 1
        return node

    def _expression(self, level: int = 0) -> Node:
        first = self._peek()
        if level == len(_LEVELS):
            return self._signed()
        if _LEVELS[level] is COMPARISONS and self._take("!"):
            return self._node("prefix", "!", [self._deeper(level)], first)
        operands, operators = [self._expression(level + 1)], list[str]()
        while operator := self._take(*_LEVELS[level]):
            if operators and _LEVELS[level] is COMPARISONS:
                raise operator.error("comparisons cannot be chained; write a < x & x < b")
            operators.append(operator.value)
            operands.append(self._expression(level + 1))
        return self._node("chain", tuple(operators), operands, first) if operators else operands[0]

    def _signed(self) -> Node:
        first = self._peek()
        if self._take("+", "-"):
            return self._node("prefix", first.value, [self._deeper(len(_LEVELS))], first)
        base = self._operand()
        if not self._take("^"):
            return base
        return self._node("chain", ("^",), [base, self._deeper(len(_LEVELS))], first)

    def _operand(self) -> Node:
        first = self._peek()
        if self._take("("):
            inner = self._deeper(0)
            self._close(first)
            return inner
        if self._take("["):  # Python's way to write c(...)
            return self._node("call", "c", self._arguments(first), first)
        if first.kind in ("symbol", "end"):
            raise self._unexpected("a column, a number or a function")
        self._next += 1
        if first.kind == "name" and (bracket := self._take("(")):
            return self._node("call", first.value, self._arguments(bracket), first)
        return first

    def _arguments(self, bracket: Node) -> list[Node]:
        if self._take(_CLOSING[bracket.value]):
            return []
        arguments = [self._argument()]
        while self._take(","):
            arguments.append(self._argument())
        self._close(bracket)
        return arguments

    def _argument(self) -> Node:
        first = self._peek()
        if first.kind != "name" or self._peek(1)[:2] != ("symbol", "="):
            return self._deeper(0)
        self._next += 2
        return self._node("keyword", first.value, [self._deeper(0)], first)

    def _close(self, bracket: Node) -> None:
        closing = _CLOSING[bracket.value]
        if self._peek().kind == "end" or self._peek()[:2] == ("symbol", "~"):
            raise bracket.error(f"this bracket is never closed; add a {closing}")
        if not self._take(closing):
            raise self._unexpected(f"an operator or {closing}")

    def _unexpected(self, wanted: str) -> InputError:
        token = self._peek()
        if token.kind == "end":
            return token.error(f"it ends too soon; add {wanted}")
        if token.kind == "symbol" and token.value in "`'\"":
            return token.error(
                f"this quote is empty or never closed; add a name and a {token.value}"
            )
        if token[:2] == ("symbol", ")") and not self._is_in_brackets():
            return token.error("this bracket was never opened; remove it")
        return token.error(
            f"expected {wanted}, not {token.name!r:.60}. A formula is not Python code; put a "
            "column's name between backquotes if it has spaces or symbols"
        )

    def _is_in_brackets(self) -> bool:
        symbols = [token.value for token in self._tokens[: self._next] if token.kind == "symbol"]
        return symbols.count("(") > symbols.count(")")

"""A fitted formula as plain data: all that is needed to make its columns from new rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.labels import Levels

MOST_TERMS = 10_000
MOST_ORDER = 32  # variables in a term
MOST_COLUMNS = 100_000
MOST_NAME_CHARACTERS = 1 << 26

# Arithmetic in postfix order. A step is ("column", name), ("number", value), ("apply", operation)
# or ("equals", (name, label)), which gives 1 if a factor has that label and otherwise 0.
Step: TypeAlias = tuple[str, Any]
Steps: TypeAlias = tuple[Step, ...]


class Spline(NamedTuple):
    """Polynomial pieces: below the first knot, and then from each knot on."""

    knots: tuple[float, ...]
    # Pieces by columns by rising powers of x less the piece's knot, or else less the first knot.
    coefficients: tuple[tuple[tuple[float, ...], ...], ...]


class Polynomial(NamedTuple):
    """Orthonormal polynomials, by their three-term recurrence."""

    centers: tuple[float, ...]
    norms: tuple[float, ...]  # one more


class Intervals(NamedTuple):
    """A factor made from a number. Each level has an interval, which may be one point."""

    levels: Levels
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    has_lower: tuple[bool, ...]  # whether the end belongs to the interval
    has_upper: tuple[bool, ...]

    def closed_ends(self) -> tuple[Floats, Floats]:
        """Return the least number in each interval, and the greatest."""
        with np.errstate(all="ignore"):  # beside 0 lies a subnormal number
            return (
                np.where(self.has_lower, self.lower, np.nextafter(self.lower, math.inf)),
                np.where(self.has_upper, self.upper, np.nextafter(self.upper, -math.inf)),
            )


class Categories(NamedTuple):
    """A column of labels, with its levels in this variable's order."""

    levels: Levels


Coding: TypeAlias = Spline | Polynomial | Intervals | Categories | None


class Variable(NamedTuple):
    """A number, a basis or a factor: what a formula's operators combine."""

    name: str
    steps: Steps
    coding: Coding = None

    @property
    def levels(self) -> Levels | None:
        """A factor's labels; None for numbers."""
        return self.coding.levels if isinstance(self.coding, Intervals | Categories) else None

    @property
    def width(self) -> int:
        """The number of its columns or levels."""
        if isinstance(self.coding, Spline):
            return len(self.coding.coefficients[0])
        if isinstance(self.coding, Polynomial):
            return len(self.coding.centers)
        return 1 if self.coding is None else len(self.coding.levels)

    @property
    def column(self) -> str | None:
        """The column that its steps give unchanged, if that is all they do."""
        (kind, value), *others = self.steps[:2]
        return value if kind == "column" and not others else None

    def column_names(self) -> list[str]:
        """Name each of its columns or levels."""
        if self.levels is None and self.width == 1:
            return [self.name]
        return [f"{self.name}[{label}]" for label in self.levels or range(1, self.width + 1)]


class Term(NamedTuple):
    """The products of some variables' columns, the first variable's changing fastest."""

    variables: tuple[int, ...]
    has_reference: tuple[bool, ...]  # whether each is a factor whose first level has no column


class Member(NamedTuple):
    """A variable's part in a term."""

    variable: int
    width: int
    stride: int  # from one of its columns to the next, among the term's
    skipped: int  # levels that have no column


class Layout(NamedTuple):
    """Where a term's columns are."""

    first: int
    width: int
    factors: list[Member]
    numbers: list[Member]


@dataclass(frozen=True)
class Formula:
    """The right-hand side of a fit's formula. The response is known only from the text."""

    text: str
    variables: tuple[Variable, ...]
    terms: tuple[Term, ...]
    offsets: tuple[int, ...]  # variables that are added as they are
    strata: tuple[str, ...]  # columns

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        """One for each term."""
        layouts, first = [], 0
        for term in self.terms:
            factors: list[Member] = []
            numbers: list[Member] = []
            stride = 1
            for position, skipped in zip(*term, strict=True):
                variable = self.variables[position]
                member = Member(position, variable.width - skipped, stride, int(skipped))
                (numbers if variable.levels is None else factors).append(member)
                stride *= member.width
            layouts.append(Layout(first, stride, factors, numbers))
            first += stride
        return tuple(layouts)

    @cached_property
    def term_names(self) -> tuple[str, ...]:
        """One for each term."""
        return tuple(":".join(self.variables[v].name for v in t.variables) for t in self.terms)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """One for each column."""
        own = [variable.column_names() for variable in self.variables]
        names: list[str] = []
        for term, layout in zip(self.terms, self.layouts, strict=True):
            if layout.width:
                slowest_first = [own[v][skipped:] for v, skipped in zip(*term, strict=True)][::-1]
                names += [":".join(parts[::-1]) for parts in product(*slowest_first)]
        return tuple(names)

    @property
    def spans_intercept(self) -> bool:
        """Whether the columns of some term add up to 1."""
        return any(
            not layout.numbers and not any(member.skipped for member in layout.factors)
            for layout in self.layouts
        )

    def excess(self) -> str | None:
        """Say which limit the formula is beyond, without making what would be too large."""
        n_columns = sum(layout.width for layout in self.layouts)
        if n_columns > MOST_COLUMNS:
            return f"{n_columns:,} columns, over the limit of {MOST_COLUMNS:,}"
        if sum(self._name_characters()) > MOST_NAME_CHARACTERS:
            return f"names that are longer in all than the limit of {MOST_NAME_CHARACTERS:,}"
        return None

    def with_column(self, name: str) -> "Formula":
        """Add a column of numbers as the last term."""
        term = Term((len(self.variables),), (False,))
        variables = (*self.variables, Variable(name, (("column", name),)))
        return replace(self, variables=variables, terms=(*self.terms, term))

    def without_last(self) -> "Formula":
        """Undo `with_column`."""
        return replace(self, variables=self.variables[:-1], terms=self.terms[:-1])

    def _name_characters(self) -> Iterator[int]:
        """Yield bounds for each variable's names, and each term's."""
        longest = []
        for variable in self.variables:
            labels = map(str, variable.levels or [variable.width])
            longest.append(len(variable.name) + max(map(len, labels)))
            yield longest[-1] * variable.width
        for term, layout in zip(self.terms, self.layouts, strict=True):
            yield max(layout.width, 1) * sum(longest[v] for v in term.variables)


def columns_in(steps: Steps) -> dict[str, bool]:
    """Return the columns that steps read, in order, with whether each is read as labels."""
    return {
        value[0] if kind == "equals" else value: kind == "equals"
        for kind, value in steps
        if kind in ("column", "equals")
    }


def point_intervals(labels: Levels) -> Intervals:
    """Return the factor whose levels are these numbers."""
    values, is_held = tuple(map(float, labels)), (True,) * len(labels)
    return Intervals(labels, values, values, is_held, is_held)


def number_label(value: float) -> int | float:
    """Return a whole number as an integer, which is how it is best named."""
    return int(value) if math.fabs(value) < 2**53 and value.is_integer() else value

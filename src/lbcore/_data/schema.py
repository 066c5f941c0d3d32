"""What a fit remembers of its table, so that new rows are read the same way."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from lbcore._data.vectors import Levels

if TYPE_CHECKING:
    from lbcore._data.formula.terms import Formula

INTERCEPT = "intercept"


@dataclass(frozen=True)
class Schema:
    """The columns of a table, and the terms that are made from them: by default, one from each."""

    columns: tuple[str, ...]
    levels: tuple[Levels | None, ...]  # a factor's labels, reference first; None for numbers
    named: bool  # the caller gave the names, so scoring matches by them
    full_factor: int | None = None  # the column whose first level has a coefficient too
    formula: "Formula | None" = None

    @cached_property
    def coded_levels(self) -> tuple[Levels | None, ...]:
        """The labels of each factor that have a coefficient; None for numbers."""
        return tuple(
            levels if levels is None or j == self.full_factor else levels[1:]
            for j, levels in enumerate(self.levels)
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """One name per coefficient, without the intercept."""
        if self.formula is not None:
            return self.formula.names
        names: list[str] = []
        for column, levels in zip(self.columns, self.coded_levels, strict=True):
            names += [column] if levels is None else [f"{column}[{label}]" for label in levels]
        return tuple(names)

    @cached_property
    def terms(self) -> dict[str, int]:
        """The number of coefficients that each term has, in order."""
        if self.formula is not None:
            widths = [layout.width for layout in self.formula.layouts]
            return dict(zip(self.formula.term_names, widths, strict=True))
        widths = [1 if levels is None else len(levels) for levels in self.coded_levels]
        return dict(zip(self.columns, widths, strict=True))

    @property
    def spans_intercept(self) -> bool:
        """Whether the levels of some term stand in for an intercept."""
        return self.formula.spans_intercept if self.formula else self.full_factor is not None

    @cached_property
    def has_factors(self) -> bool:
        """Whether any column is a factor."""
        return any(levels is not None for levels in self.levels)

    @cached_property
    def all_levels(self) -> tuple[tuple[str, Any], ...]:
        """The column and the label of every level, one factor after another."""
        pairs = zip(self.columns, self.levels, strict=True)
        return tuple((column, label) for column, levels in pairs for label in levels or ())

    def parameter_names(self, intercept: bool, thresholds: tuple[str, ...] = ()) -> tuple[str, ...]:
        """`names`, after those of any thresholds, or else of any intercept."""
        return (thresholds or (INTERCEPT,) * intercept) + self.names

    def with_column(self, name: str) -> "Schema":
        """Add a column of numbers, as the last term."""
        columns, levels = (*self.columns, name), (*self.levels, None)
        formula = self.formula and self.formula.with_column(name)
        return replace(self, columns=columns, levels=levels, formula=formula)

    def without_last(self) -> "Schema":
        """Undo `with_column`."""
        formula = self.formula and self.formula.without_last()
        return replace(self, columns=self.columns[:-1], levels=self.levels[:-1], formula=formula)


@lru_cache(maxsize=16)
def unnamed_schema(n_columns: int) -> Schema:
    """Return the schema of a plain matrix."""
    return Schema(tuple(f"x{j}" for j in range(n_columns)), (None,) * n_columns, named=False)

"""What a fit remembers of its table, so that new rows are read the same way."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from lbcore._data.vectors import Levels

INTERCEPT = "intercept"


@dataclass(frozen=True)
class Schema:
    """The columns of a table."""

    columns: tuple[str, ...]
    levels: tuple[Levels | None, ...]  # a factor's labels, reference first; None for numbers
    named: bool  # the caller gave the names, so scoring matches by them
    full_factor: int | None = None  # the column whose first level has a coefficient too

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
        names: list[str] = []
        for column, levels in zip(self.columns, self.coded_levels, strict=True):
            names += [column] if levels is None else [f"{column}[{label}]" for label in levels]
        return tuple(names)

    @cached_property
    def has_factors(self) -> bool:
        """Whether any column is a factor."""
        return any(levels is not None for levels in self.levels)

    @cached_property
    def all_levels(self) -> tuple[tuple[str, Any], ...]:
        """The column and the label of every level, one factor after another."""
        pairs = zip(self.columns, self.levels, strict=True)
        return tuple((column, label) for column, levels in pairs for label in levels or ())

    def parameter_names(self, intercept: bool) -> tuple[str, ...]:
        """`names`, after the intercept's if there is one."""
        return (INTERCEPT, *self.names) if intercept else self.names


@lru_cache(maxsize=16)
def unnamed_schema(n_columns: int) -> Schema:
    """Return the schema of a plain matrix."""
    return Schema(tuple(f"x{j}" for j in range(n_columns)), (None,) * n_columns, named=False)

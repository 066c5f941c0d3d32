"""A variable's values, worked out by the compiled core."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from lbcore._core.design.transforms import Transform
from lbcore._data.arrays import Floats, Mask, to_floats
from lbcore._data.formula.terms import (
    Coding,
    Intervals,
    Polynomial,
    Spline,
    Steps,
    Variable,
    columns_in,
)
from lbcore._data.labels import Levels, find_level
from lbcore._data.vectors import Vector


class Fault(NamedTuple):
    """Rows that cannot be used."""

    rows: Mask
    describe: Callable[[int, str], str]  # given a row, and how to refer to it


class Columns(NamedTuple):
    """The columns of a table, by name."""

    vector: Callable[[str], Vector]
    n_rows: int
    argument: str
    threads: int

    def evaluate(self, steps: Steps) -> Floats:
        """Return the steps' value in each row; not finite where there is none."""
        used, numbers, levels = columns_in(steps), [], {}
        for name, as_labels in used.items():
            if as_labels:
                codes, levels[name] = self.vector(name).labels()
                numbers.append(np.where(codes < 0, np.nan, codes))
            else:
                numbers.append(to_floats(self.vector(name).numbers(self.where(name))))
        if len(steps) == 1 and steps[0][0] == "column":
            return numbers[0]
        transform = compile_steps(steps, {name: j for j, name in enumerate(used)}, levels)
        values: Floats = transform.apply(numbers, self.n_rows, self.threads)[0]
        return values

    def where(self, name: str) -> str:
        """Name a column in a message."""
        return f"{self.argument} column {name!r}"

    def fault(self, variable: Variable, rows: Mask, complaint: str) -> Fault:
        """Blame the columns from which a variable is made."""

        def describe(row: int, place: str) -> str:
            entries = [
                f"{self.where(name)} is {_entry(self.vector(name), row)!r:.60}"
                for name in list(columns_in(variable.steps))[:3]
            ]
            return f"{' and '.join(entries)} in {place}, so {variable.name:.200} {complaint}"

        return Fault(rows, describe)


def compile_steps(
    steps: Steps, positions: Mapping[str, int], levels: Mapping[str, Levels | None]
) -> Transform:
    """The transform reads a row that has the columns at `positions`, with labels as codes."""
    program: list[int | float | str] = []
    for kind, value in steps:
        if kind == "equals":
            name, label = value
            program += [positions[name], float(find_level(label, levels[name] or ())), "equal"]
        else:
            program.append(positions[value] if kind == "column" else value)
    return Transform(program)


def with_coding(transform: Transform, coding: Coding) -> Transform:
    """Have a transform go on from its value to a basis, or to a level's position."""
    if isinstance(coding, Spline):
        transform.expand_in_pieces(*coding)
    elif isinstance(coding, Polynomial):
        transform.expand_by_recurrence(*coding)
    elif isinstance(coding, Intervals):
        transform.find_among(*coding.closed_ends())
    return transform


def apply_coding(coding: Coding, values: Floats, threads: int = 1) -> Floats:
    """Return a row for each column of a basis, or one of positions among intervals (else -1)."""
    return with_coding(Transform([0]), coding).apply([values], len(values), threads)


def _entry(vector: Vector, row: int) -> object:
    value = vector.values[row].item()
    return value if vector.levels is None else vector.levels[value]

"""Lay out a formula for the compiled scorer of one row."""

from lbcore._core.design.transforms import Transform
from lbcore._core.scoring.terms import TermScorer
from lbcore._data.formula.evaluation import compile_steps, with_coding
from lbcore._data.formula.terms import Categories, Formula, Member, point_intervals
from lbcore._data.labels import find_levels
from lbcore._data.schema import Schema


def term_scorer(schema: Schema, formula: Formula) -> TermScorer:
    """A variable that is a column as it stands is read where the column is."""
    positions = {name: j for j, name in enumerate(schema.columns)}
    levels = dict(zip(schema.columns, schema.levels, strict=True))
    transforms: list[Transform] = []
    places, end = [], len(positions)
    for variable in formula.variables:
        coding, column = variable.coding, variable.column
        if isinstance(coding, Categories):
            own = levels[str(column)] or ()
            codes = tuple(find_levels(coding.levels, own))
            coding = None if coding.levels == own else point_intervals(codes)
        if coding is None and column is not None:
            places.append(positions[column])
        else:
            transforms.append(with_coding(compile_steps(variable.steps, positions, levels), coding))
            places.append(end)
            end += variable.width if variable.levels is None else 1

    def placed(members: list[Member]) -> list[tuple[int, int, int, int]]:
        return [(places[m.variable], m.width, m.stride, m.skipped) for m in members]

    terms = [(t.first, placed(t.factors), placed(t.numbers)) for t in formula.layouts if t.width]
    return TermScorer(len(positions), transforms, terms, [places[i] for i in formula.offsets])

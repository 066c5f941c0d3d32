"""A formula's columns on rows to be fitted, and on rows to be scored."""

from lbcore._data.arrays import Mask, first_row
from lbcore._data.data import FitData
from lbcore._data.formula.draft import Draft, Used
from lbcore._data.formula.expansion import Expansion
from lbcore._data.formula.terms import Formula
from lbcore._data.schema import Schema
from lbcore._data.table import DROP_REMEDY, NAN_REMEDY, UNSEEN_REMEDY, Table
from lbcore._errors import InputError

_CORRECT = "correct or remove the row, or change the formula"


def expand_draft(data: FitData, draft: Draft, threads: int) -> None:
    """Settle a draft's levels on the rows in use, and give the data the terms' columns."""
    expansion = _checked(data, draft, threads)
    schema = draft.complete(data.table.schema, _used(data, draft, expansion))
    _install(data, expansion, schema)


def levels_in_use(data: FitData, draft: Draft) -> Used:
    """Return what some of the rows contribute to a draft's levels."""
    return _used(data, draft, _checked(data, draft, 1))


def expand_formula(data: FitData, schema: Schema, formula: Formula) -> None:
    """Give some of the rows the columns of a formula that was settled on all of them."""
    _install(data, _checked(data, formula, 1), schema)


def expand_new_rows(
    table: Table, formula: Formula, blank: Mask | None, missing: str, unseen: str, threads: int
) -> tuple[Table, Mask | None]:
    """Return the terms' columns, and `blank` with the rows added that have no score."""
    expansion = Expansion(table, formula.variables, threads)
    expanded = expansion.table(table.schema, formula, UNSEEN_REMEDY)
    remedy = 'correct it, or pass missing="nan" to get NaN for such rows'
    ruled = [(fault, missing) for fault in expansion.faults(NAN_REMEDY, remedy)]
    for fault, rule in ruled + [(fault, unseen) for fault in expansion.unseen]:
        if rule == "raise" and (row := first_row(fault.rows)) is not None:
            raise InputError(fault.describe(row, f"row {row}"))
        if rule == "nan":
            blank = fault.rows if blank is None else blank | fault.rows
    return expanded, blank


def _checked(data: FitData, formula: Draft | Formula, threads: int) -> Expansion:
    expansion = Expansion(data.table, formula.variables, threads)
    for fault in expansion.faults(DROP_REMEDY, _CORRECT):
        data.refuse_rows(*fault)
    return expansion


def _used(data: FitData, draft: Draft, expansion: Expansion) -> Used:
    return {i: expansion.used(i, data.table_rows()) for i in draft.unsettled()}


def _install(data: FitData, expansion: Expansion, schema: Schema) -> None:
    assert schema.formula is not None
    data.table = expansion.table(schema, schema.formula, "widen the breaks, or remove the row")
    for fault in expansion.unseen:
        data.refuse_rows(*fault)

"""A call with a formula, as one with columns and row arguments."""

from typing import Any

from lbcore._api.absorbing import absorbing, terms_in
from lbcore._data.absorbed import columns_of
from lbcore._data.arrays import is_instance
from lbcore._data.formula.absorbed import absorbed_terms, split_absorbed
from lbcore._data.formula.arguments import fetch_columns, named_columns, with_responses
from lbcore._data.formula.draft import read_draft
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import Node, parse
from lbcore._data.frames import as_frame, check_indexes
from lbcore._data.options import check_flag, read_threads
from lbcore._errors import InputError
from lbcore._models.problem import Call


def bind_formula(call: Call, data: Any, more: dict[str, Any]) -> tuple[Call, dict[str, Any]]:
    """X becomes the columns that the terms use, which the call's draft will expand."""
    left, right = parse(str.__str__(call.X))
    data = _table(call, data)
    source = _source(data, call)
    right, absorbed = split_absorbed(right)
    call, absorbed_columns = _with_absorbed(call, absorbed, source)
    spec = call.spec
    rows = {name: value for name, value in call.rows.items() if name not in spec.responses}
    named = named_columns(rows | more, source)
    check_indexes({"data": data, **{k: v for k, v in (rows | more).items() if k not in named}})
    accepted = (*spec.responses, *spec.own_options)
    rows = with_responses(rows, left, source, accepted, spec.by_class)

    taken = [name for names in (*named.values(), absorbed_columns) for name in names]
    draft = read_draft(left, right, source, taken)
    if draft.strata and ("strata" in rows or "strata" not in accepted):
        cause = "strata= is given too" if "strata" in rows else "this model has no strata"
        raise right.error(f"it has strata(), but {cause}; remove it")
    if draft.offsets and spec.by_class:
        raise draft.nodes[draft.offsets[0]].error(
            "one offset for all the classes would change nothing; pass offset= as a matrix"
        )
    if strata := draft.strata or named.get("strata", ()):
        named["strata"] = strata
    # What absorbs the intercept stands in for it, whatever the formula says.
    wanted = check_flag("intercept", call.settings.intercept) and draft.intercept
    draft = draft._replace(strata=strata, intercept=wanted or spec.absorbs_intercept)
    if not (draft.terms or draft.intercept):
        raise right.error("there is no term and no intercept, so nothing to fit; add one")

    columns = fetch_columns(named, source)
    bound = call._replace(
        X=source.select(draft.columns(), draft.declared_factors()),
        rows=rows | {name: column for name, column in columns.items() if name not in more},
        settings=call.settings._replace(intercept=wanted),
        draft=draft,
    )
    return bound, {name: columns.get(name, value) for name, value in more.items()}


def _with_absorbed(call: Call, part: Node | None, source: Source) -> tuple[Call, tuple[str, ...]]:
    """Return the call with any absorbed factors' labels, and the table's columns that those are."""
    if part is None and "absorb" not in call.rows:
        return call, ()
    if part is not None and "absorb" in call.rows:
        raise part.error("these factors are absorbed, but absorb= is given too; use only one")
    terms = terms_in(call.rows["absorb"], source) if part is None else absorbed_terms(part, source)
    call, columns = absorbing(call, terms), columns_of(terms)
    labels = source.select(columns) if columns else call.rows["absorb"]
    return call._replace(rows=call.rows | {"absorb": labels}), columns


def _table(call: Call, data: Any) -> Any:
    """It comes as `data`, or in the place of the first response."""
    first, *others = (call.rows[name] for name in call.spec.responses)
    if any(value is not None for value in others) or (first is not None and data is not None):
        raise InputError(
            "a formula names its response, so it takes only a table; pass that next, or as data="
        )
    if first is None and data is None:
        raise InputError("a formula needs a table of its columns; pass that next, or as data=")
    return first if data is None else data


def _source(data: Any, call: Call) -> Source:
    if is_instance(data, "dask.dataframe", "DataFrame"):
        from lbcore._drivers.dask.formulas import DaskSource

        return DaskSource(data, call.rows.get("frequencies"))
    if isinstance(data, dict) and any(hasattr(v, "__dask_graph__") for v in data.values()):
        raise InputError("data holds Dask collections; pass one Dask data frame with those columns")
    if (frame := as_frame(data, "data")) is None:
        raise InputError(
            f"a formula's table must have named columns, but it is a {type(data).__name__}; pass a "
            "data frame, or a dictionary of columns"
        )
    if not frame.n_rows:
        raise InputError("data has no rows; a fit needs at least one")
    return Source(frame, read_threads(call.settings.threads), call.rows.get("frequencies"))

"""A call that absorbs factors."""

from typing import Any

from lbcore._data.absorbed import AbsorbedTerms, columns_of, named_terms
from lbcore._data.arrays import is_instance
from lbcore._data.formula.source import Source
from lbcore._data.frames import Frame, as_frame, check_indexes, check_unique
from lbcore._errors import InputError
from lbcore._models.problem import Call


def absorbing(call: Call, terms: AbsorbedTerms = ()) -> Call:
    """Return the call with a model whose absorbed factors take the intercept's place."""
    if not call.spec.can_absorb:
        raise InputError(
            f"the {call.spec.name} model cannot absorb factors, which only generalised linear "
            "models can; make them columns, as with C(firm), or strata if the model has those"
        )
    return call._replace(spec=call.spec.absorbing(terms))


def terms_in(value: Any, source: Source) -> AbsorbedTerms:
    """Return the factors that `absorb=` names among a table's columns; none if it holds labels."""
    terms = named_terms(value, list(source.positions)) or ()
    for name in columns_of(terms):
        if name not in source.positions:
            raise InputError(f"absorb={value!r:.60}, but {source.absence(name)}")
    return terms


def without_formula(call: Call) -> Call:
    """If `absorb=` names columns of X, take them out of it."""
    X, value = call.X, call.rows["absorb"]
    is_dask = is_instance(X, "dask.dataframe", "DataFrame")
    may_name = isinstance(value, str | list | tuple)
    frame = as_frame(X._meta if is_dask else X, "X") if may_name else None
    if frame is None or not (terms := terms_in(value, Source(frame))):
        return absorbing(call)
    check_unique(frame.names, "X")
    taken = columns_of(terms)
    rest = tuple(name for name in frame.names if name not in taken)
    if is_dask:
        X, labels = X[list(rest)], X[list(taken)]
    else:
        check_indexes({"X": X, **call.rows})
        X, labels = _subset(frame, rest), _subset(frame, taken)
    return absorbing(call._replace(X=X, rows=call.rows | {"absorb": labels}), terms)


def _subset(frame: Frame, names: tuple[str, ...]) -> Frame:
    positions = list(map(frame.names.index, names))
    return frame._replace(names=names, fetch=lambda j: frame.fetch(positions[j]))

"""The left of a formula, as the row arguments that a model would otherwise be given."""

from collections.abc import Collection
from typing import Any

from lbcore._data.formula.arithmetic import kind_of, sample_of
from lbcore._data.formula.calls import Arguments, function_of, values_of
from lbcore._data.formula.source import Computed, Source
from lbcore._data.formula.syntax import Node
from lbcore._data.formula.terms import Variable


def read_responses(
    left: Node, source: Source, accepted: Collection[str], by_class: bool
) -> dict[str, Any]:
    """`accepted` names the model's row arguments; if `by_class`, `y` may be a matrix."""
    function = function_of(left)
    if "time" in accepted and function != "Surv":
        raise left.error("this model's response is a time and an event; write Surv(time, event)")
    if function == "Surv":
        if "time" not in accepted:
            raise left.error("Surv is the response of a survival model; use fit_cox")
        return _survival(Arguments(left), source)
    if function == "cbind":
        return _counts(left, source, "trials" in accepted, by_class)
    if function == "C":  # a model of classes takes any response for a factor
        arguments = Arguments(left)
        if "reference" in arguments:
            raise left.error("pass reference= or positive= beside the formula instead")
        left = arguments.first
    return {"y": _column(left, source)}


def _column(node: Node, source: Source) -> Any:
    if node.kind == "name" and node.value in source.positions:
        return source.column(node.value)
    return source.compute([Computed(_variable(node, source), kind_of(node, source) == "logical")])


def _variable(node: Node, source: Source) -> Variable:
    return Variable(node.name, sample_of(node, source).steps)


def _counts(node: Node, source: Source, has_trials: bool, by_class: bool) -> dict[str, Any]:
    counts = [_variable(child, source) for child in values_of(node, 2)]
    if len({count.name for count in counts}) < len(counts):
        raise node.error("cbind has the same column twice; remove one")
    if by_class:
        return {"y": source.compute(list(map(Computed, counts)))}
    if not has_trials or len(counts) > 2:
        raise node.error(
            "cbind holds the successes and failures of a binomial model, or the counts of a "
            "multinomial's classes; write one column here, or use such a model"
        )
    trials = Variable(node.name, (*counts[0].steps, *counts[1].steps, ("apply", "add")))
    return {
        "y": source.compute([Computed(counts[0])]),
        "trials": source.compute([Computed(trials)]),
    }


def _survival(arguments: Arguments, source: Source) -> dict[str, Any]:
    *times, event = (arguments[name] for name in ("time", "time2", "event") if name in arguments)
    if not times:
        raise arguments.node.error("Surv needs an event too; write Surv(time, event)")
    names = ("entry", "time")[-len(times) :]
    rows = {name: _column(node, source) for name, node in zip(names, times, strict=True)}
    status = sample_of(event, source) if kind_of(event, source) == "number" else None
    if status is not None and status.extremes() in ((1, 2), (2, 2)):  # R's other coding
        shifted = Variable(event.name, (*status.steps, ("number", 1.0), ("apply", "subtract")))
        return rows | {"event": source.compute([Computed(shifted)])}
    return rows | {"event": _column(event, source)}

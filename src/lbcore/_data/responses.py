"""The response of each kind of model, read from a fit's data."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats, take, to_floats
from lbcore._data.data import FitData
from lbcore._data.labels import find_level
from lbcore._data.vectors import Labels, Levels
from lbcore._errors import InputError, listing

_WHOLE_TOLERANCE = 1e-6  # relative; lets a float32 proportion times its trials pass


class Binary(NamedTuple):
    """Successes per row (0 or 1 without trials), and the labels: negative, then positive."""

    successes: Floats
    classes: Levels


def read_binary(data: FitData, positive: Any = None) -> Binary:
    """Read `y` as two labels or, if there are `trials`, as counts of successes."""
    if "trials" in data:
        if positive is not None:
            raise InputError("positive has no meaning with trials, where y counts the successes")
        return Binary(_read_successes(data), (0, 1))
    classes = _two_whole_numbers(data)
    if classes is None:
        values, classes = read_classes(data)
        codes: Levels = (0, 1)
    else:
        values, codes = data.vector("y").values, classes
    if len(classes) > 2:
        raise InputError(
            f"y has {len(classes):,} distinct values ({listing(classes, 5)}), but this model "
            "needs two classes; pass trials= for counts of successes, or use fit_multinomial"
        )
    chosen = 1 if positive is None else find_class(classes, positive, "positive")
    is_indicator = chosen == 1 and codes == (0, 1)
    successes = to_floats(values if is_indicator else values == codes[chosen])
    return Binary(successes, (classes[1 - chosen], classes[chosen]))


def holds_proportions(data: FitData, positive: Any) -> bool:
    """Tell whether a binomial `y` is numbers, and so neither labels nor successes."""
    vector = data.vector("y")
    is_labels = vector.categorical or not vector.holds_numbers() or vector.values.dtype == bool
    return not (is_labels or "trials" in data or positive is not None)


def read_proportions(data: FitData) -> Binary:
    """Read `y` as shares of successes."""
    shares = data.numbers("y")
    rule = (
        "a proportion lies between 0 and 1; pass trials= for counts of successes, positive= for "
        'two labels, or family="poisson" for counts without a limit'
    )
    data.refuse("y", (shares < 0) | (shares > 1), rule)
    _require_both_outcomes(data, shares, 1)
    return Binary(shares, (0, 1))


def read_classes(data: FitData) -> Labels:
    """Read `y` as two or more classes, in sorted or declared order."""
    labels = data.labels("y")
    require_two_classes(labels.levels)
    if not (vector := data.vector("y")).categorical:
        are_numbers = vector.levels is None and vector.values.dtype.kind == "f"
        for code, label in enumerate(labels.levels):
            if (are_numbers or isinstance(label, float)) and not float(label).is_integer():
                rule = (
                    "a class is a whole number or text; for proportions pass counts, "
                    "with trials= in a binary model"
                )
                data.refuse("y", labels.codes == code, rule)
    return labels


def require_two_classes(classes: Levels) -> None:
    """Refuse a `y` that is the same in every row."""
    if len(classes) < 2:
        raise InputError(f"y has only one class ({classes[0]!r}) in the rows used; a fit needs two")


def find_class(classes: Levels, label: Any, argument: str) -> int:
    """Return the position of the class that an option names."""
    if (position := find_level(label, classes)) < 0:
        raise InputError(f"{argument}={label!r} is not a class of y; use one of {listing(classes)}")
    return position


def check_class_offsets(offset: Floats, n_classes: int) -> None:
    """Refuse a multinomial offset that lacks a column for each class."""
    if offset.shape[1:] != (n_classes,):
        raise InputError(
            f"offset has shape {offset.shape}, but needs a column for each of the {n_classes} "
            "classes, in their order; one number for all of a row's classes would change nothing"
        )


def read_counts(data: FitData) -> Floats:
    """Read `y` as counts, which need not be whole."""
    counts = data.numbers("y")
    data.refuse("y", counts < 0, "a count cannot be negative; correct or remove the row")
    return counts


def require_events(data: FitData) -> None:
    """Refuse a `y` that is 0 throughout."""
    complaint = "y has no events: every count in the rows used is 0; a fit needs one"
    data.require(take(data.numbers("y"), data.rows).any(), complaint)


def read_offset(data: FitData) -> Floats | None:
    """Read the offset, with the logarithm of any exposure added."""
    offset = data.optional("offset")
    if "exposure" not in data:
        return offset
    exposure = data.numbers("exposure")
    data.refuse("y", exposure == 0, "its exposure is 0; correct or remove the row")
    with np.errstate(divide="ignore", invalid="ignore"):  # in rows that are left out
        logs: Floats = np.log(exposure)
        return logs if offset is None else offset + logs


def read_events(data: FitData) -> Floats:
    """Read `event` as 1 for an event and 0 for a censored time."""
    if data.vector("event").holds_numbers():
        events = data.numbers("event")
        kept = take(events, data.rows)
        data.require(kept.any(), "event has no events in the rows used; a fit needs at least one")
        if ((kept == 0) | (kept == 1)).all():
            return events
    codes = data.labels("event").levels
    raise InputError(
        f"event must be boolean or 0/1, but holds {listing(codes, 5)}; recode it by comparing "
        f"with the code that means an event, as in event == {codes[-1]!r}"
    )


def _two_whole_numbers(data: FitData) -> Levels | None:
    """Recognise the usual `y` in two comparisons, with no sort and no codes."""
    vector = data.vector("y")
    if vector.levels is not None or vector.exact is not None:
        return None
    kept = take(vector.values, data.rows)
    first = kept.item(0)
    is_first = kept == first
    second = kept.item(is_first.argmin())
    if first == second or first % 1 or second % 1:
        return None
    if np.count_nonzero(is_first) + np.count_nonzero(kept == second) < len(kept):
        return None
    return (first, second) if first < second else (second, first)


def _read_successes(data: FitData) -> Floats:
    read_counts(data)
    rule = "it must be a whole number; turn proportions into counts, and scale rows with weights="
    successes, trials = _whole(data, "y", rule), _whole(data, "trials", rule)
    data.refuse("y", successes > trials, "successes cannot exceed trials; correct the row")
    _require_both_outcomes(data, successes, trials)
    return np.minimum(successes, data.numbers("trials"))


def _require_both_outcomes(data: FitData, successes: Floats, trials: Floats | int) -> None:
    for outcome, absent in (("successes", successes == 0), ("failures", successes == trials)):
        complaint = f"y has only one class: there are no {outcome}; a fit needs both"
        data.require(not take(absent, data.rows).all(), complaint)


def _whole(data: FitData, name: str, rule: str) -> Floats:
    values = data.numbers(name)
    rounded: Floats = np.rint(values)
    if np.count_nonzero(rounded != values):
        with np.errstate(invalid="ignore"):  # a row that is left out may be infinite
            data.refuse(name, np.abs(values - rounded) > _WHOLE_TOLERANCE * rounded, rule)
    return rounded

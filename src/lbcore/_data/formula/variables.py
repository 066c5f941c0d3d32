"""What each of a formula's variables means: a number, a basis or a factor."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.formula.arithmetic import kind_of, sample_of
from lbcore._data.formula.calls import Arguments, function_of
from lbcore._data.formula.source import Source
from lbcore._data.formula.splines import b_spline, natural_spline, powers
from lbcore._data.formula.statistics import Sample
from lbcore._data.formula.syntax import Node
from lbcore._data.formula.terms import (
    Categories,
    Coding,
    Intervals,
    Polynomial,
    Spline,
    Variable,
    point_intervals,
)

MOST_DEGREE = 20
MOST_BASIS = 100  # columns of one spline
MOST_BINS = 1000

LOGICAL = point_intervals((False, True))


def read_variable(node: Node, source: Source) -> Variable:
    """A factor's levels depend on the rows in use, so only those of a condition are final."""
    function = function_of(node)
    arguments = Arguments(node) if function in ("C", "offset", *_CODINGS) else None
    inner = node if arguments is None else arguments.first
    kind = kind_of(inner, source)
    if kind == "label" and function in (None, "C"):
        return Variable(node.name, (("column", inner.value),), Categories(()))
    sample = sample_of(inner, source)
    coding: Coding = None
    if arguments is not None and function in _CODINGS:
        with np.errstate(all="ignore"):
            coding = _CODINGS[function](arguments, sample)
    elif kind == "logical" and function != "offset":
        coding = LOGICAL
    elif function == "C":
        coding = point_intervals(())
    return Variable(node.name, sample.steps, coding)


def _poly(arguments: Arguments, sample: Sample) -> Spline | Polynomial:
    degree = arguments.count("degree", 1, MOST_DEGREE, default=1)
    is_raw = arguments.flag("raw", default=False)
    return powers(degree) if is_raw else sample.orthogonal_polynomials(degree)


def _bs(arguments: Arguments, sample: Sample) -> Spline:
    degree = arguments.count("degree", 1, MOST_DEGREE, default=3)
    intercept = arguments.flag("intercept", default=False)
    knots = _knots(arguments, sample, degree + intercept)
    return _checked(b_spline(*knots, degree, intercept), sample)


def _ns(arguments: Arguments, sample: Sample) -> Spline:
    intercept = arguments.flag("intercept", default=False)
    return _checked(natural_spline(*_knots(arguments, sample, 1 + intercept), intercept), sample)


def _knots(arguments: Arguments, sample: Sample, least_df: int) -> tuple[Floats, float, float]:
    """Return the interior knots and the two at the boundary."""
    df = arguments.count("df", least_df, MOST_BASIS, default=least_df)
    if "Boundary.knots" in arguments:
        ends = arguments.numbers("Boundary.knots")
        if len(ends) != 2 or ends[0] == ends[1]:
            raise arguments.wrong("Boundary.knots", "two different numbers")
    elif (ends := list(sample.extremes()))[0] == ends[1]:
        raise sample.node.error("this has a single value, so it has no spline; remove the term")
    low, high = ends
    if "knots" in arguments:
        interior = np.array(arguments.numbers("knots"))
        if len(interior) + least_df > MOST_BASIS:
            raise arguments.wrong("knots", f"few enough for the limit of {MOST_BASIS} columns")
        if not ((low <= interior) & (interior < high)).all():
            raise arguments.wrong("knots", f"between the boundary knots, {low:g} and {high:g}")
    else:
        interior = sample.quantiles(df - least_df, low, high) if df > least_df else np.empty(0)
        if (interior >= high).any():
            raise arguments.node.error(
                f"so many rows have the greatest value, {high:g}, that a knot falls on it; "
                "lower df, or pass knots="
            )
    return interior, low, high


def _checked(spline: Spline, sample: Sample) -> Spline:
    """A cubic's coefficients go with the knots' spacing to the power of -3."""
    degree = len(spline.coefficients[0][0]) - 1
    is_in_range = degree * math.log10(spline.knots[-1] - spline.knots[0]) < 290
    if not (is_in_range and np.isfinite(spline.coefficients).all()):
        raise sample.node.error("its values are too large or too close for a spline; rescale it")
    return spline


def _cut(arguments: Arguments, sample: Sample) -> Intervals:
    breaks = arguments.numbers("breaks", finite=False)
    if len(breaks) == 1:
        count = arguments.count("breaks", 2, MOST_BINS)
        low, high = sample.extremes()
        margin = (high - low or abs(low) or 1) / 1000
        ends = (low, high) if low < high else (low - margin, high + margin)
        breaks = [low - margin, *np.linspace(*ends, count + 1)[1:-1].tolist(), high + margin]
    if not 1 < len(breaks) <= MOST_BINS + 1 or not all(a < b for a, b in pairwise(breaks)):
        raise arguments.wrong("breaks", f"distinct, and make from 1 to {MOST_BINS:,} intervals")
    # For each interval, whether it has its lower end and its upper.
    right = arguments.flag("right", default=True)
    closed = [(not right, right)] * (len(breaks) - 1)
    if arguments.flag("include.lowest", default=False):
        closed[0 if right else -1] = True, True
    labels = list(_interval_names(breaks, closed))
    if "labels" in arguments:
        labels = arguments.constants("labels")
        if not len(labels) == len(set(map(str, labels))) == len(set(labels)) == len(closed):
            raise arguments.wrong("labels", f"{len(closed):,} distinct labels, one for an interval")
    has_lower, has_upper = zip(*closed, strict=True)
    return Intervals(tuple(labels), tuple(breaks[:-1]), tuple(breaks[1:]), has_lower, has_upper)


def _interval_names(breaks: list[float], closed: list[tuple[bool, bool]]) -> Iterator[str]:
    """As R names them: with three digits, or as many as tell the breaks apart."""
    for digits in range(3, 18):
        texts = [f"{value + 0:.{digits}g}".replace("inf", "Inf") for value in breaks]
        if len(set(texts)) == len(texts):
            break
    for (a, b), (has_a, has_b) in zip(pairwise(texts), closed, strict=True):
        yield f"{'(['[has_a]}{a},{b}{')]'[has_b]}"


_CODINGS: dict[str, Callable[[Arguments, Sample], Coding]] = {
    "poly": _poly,
    "bs": _bs,
    "ns": _ns,
    "cut": _cut,
}

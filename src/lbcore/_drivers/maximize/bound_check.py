"""What the caller says of the function: read, and checked against what it does."""

import math
from typing import Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.options import finite_numbers
from lbcore._drivers.maximize.function import Evaluation, Function, dot, symmetric
from lbcore._errors import InputError

_BOUND_RULE = "pass a positive definite B, or a positive number, with minus the Hessian <= B"
# A breach must exceed this share of its terms, which covers callbacks in single precision.
_SLACK = 1e-6
_LEAST_BREACH = 1e-12
_SIGN_STEP = 1e-6
_OPPOSITE = 0.1


class BoundCheck:
    """Watches the bounds over every pair of successive evaluations.

    `relied_on` names the one that the method takes on trust, if any.
    """

    def __init__(self, size: int, bound: Any, cubic_bound: Any, relied_on: str | None) -> None:
        self.bound = None if bound is None else _read_bound(bound, size)
        self.cubic_bound = None if cubic_bound is None else _read_cubic_bound(cubic_bound)
        self.breaches: dict[str, str] = {}
        self._relied_on = relied_on
        self._last: Evaluation | None = None

    def largest_eigenvalue(self) -> float:
        """The bound's largest eigenvalue."""
        return float(np.linalg.eigvalsh(np.atleast_2d(np.asarray(self.bound)))[-1])

    def admit(self, seen: Evaluation) -> bool:
        """Note any breach; False for a step that relied on a bound and went downhill."""
        last = self._last
        if math.isnan(seen.value):
            if self._relied_on:
                self.breaches.setdefault(self._relied_on, "its step led to a non-finite result")
            return False
        self._last = seen
        if last is None:
            return True
        slack = _SLACK * (abs(last.value) + abs(seen.value)) + _LEAST_BREACH
        with np.errstate(all="ignore"):
            self._compare(last, seen, slack)
        return not (self._relied_on in self.breaches and seen.value < last.value)

    def _compare(self, last: Evaluation, seen: Evaluation, slack: float) -> None:
        step = seen.params - last.params
        promised = dot(last.gradient, step)
        slack += _SLACK * abs(promised)
        # The curvature along the step, averaged in the two ways that values and slopes give.
        by_value = 2 * (last.value + promised - seen.value)
        by_slope = promised - dot(seen.gradient, step)
        if self.bound is not None:
            allowed = dot(step, np.dot(self.bound, step))
            bend = max(by_value - slack, by_slope - _SLACK * slack - _LEAST_BREACH)
            if bend > allowed * (1 + _SLACK) > 0:
                self.breaches.setdefault(
                    "bound", f"the curvature along a step was {bend / allowed:.3g} times as great"
                )
        if self.cubic_bound is not None and last.curvature is not None:
            excess = by_value - dot(step, last.curvature @ step) - slack
            cube = np.linalg.norm(step) ** 3
            if 3 * excess > self.cubic_bound * cube * (1 + _SLACK) and cube > 0:
                self.breaches.setdefault(
                    "cubic_bound", f"a step met a third derivative of {3 * excess / cube:.3g}"
                )


def check_start(function: Function, start: Floats) -> None:
    """Refuse a start outside the domain, and derivatives that have the wrong sign there."""
    here = function.evaluate(start, function.has_hessian)
    if math.isnan(here.value):
        name = "hessian"
        if not math.isfinite(function.value(start)):
            name = "value"
        elif not np.isfinite(function.gradient(start)).all():
            name = "gradient"
        raise InputError(f"{name} is not finite at start; start where the function is defined")
    steepest = np.abs(here.gradient).max()
    direction = here.gradient / steepest if steepest else np.ones(len(start))
    step = direction * _SIGN_STEP / here.length_of(direction)
    before, after = function.evaluate(start - step), function.evaluate(start + step)
    # Both sides must agree, so that neither rounding nor a kink can pass for a wrong sign.
    rise = dot(here.gradient, step)
    if _opposed(rise, after.value - here.value) and _opposed(rise, here.value - before.value):
        raise InputError(
            "gradient has the wrong sign: value falls along it. Return the gradient of value "
            "itself; to minimise a function, negate both"
        )
    if here.curvature is not None and not math.isnan(before.value + after.value):
        fall = here.curvature @ step
        if _opposed(fall, here.gradient - after.gradient) and _opposed(
            fall, before.gradient - here.gradient
        ):
            raise InputError(
                "hessian has the wrong sign. Return the ordinary matrix of second derivatives of "
                "value, which is negative definite at a maximum, not the information matrix"
            )


def _opposed(expected: Any, found: Any) -> bool:
    return bool(np.abs(expected + found).max() < _OPPOSITE * np.abs(expected).max())


def _read_bound(value: Any, size: int) -> Floats | float:
    bound = finite_numbers("bound", value)
    if bound.ndim == 0:
        if not bound > 0:
            raise InputError(f"bound is {bound}; {_BOUND_RULE}")
        return float(bound)
    if bound.shape != (size, size):
        raise InputError(
            f"bound has shape {bound.shape}; pass a number or a matrix of shape {(size, size)}"
        )
    bound = symmetric("bound", bound)
    try:
        np.linalg.cholesky(bound)
    except np.linalg.LinAlgError:
        fault = "has the wrong sign" if bound.diagonal().max() < 0 else "is not positive definite"
        raise InputError(f"bound {fault}; {_BOUND_RULE}") from None
    return bound


def _read_cubic_bound(value: Any) -> float:
    bound = finite_numbers("cubic_bound", value)
    if bound.ndim or bound < 0:
        raise InputError(
            f"cubic_bound must be one number, 0 or more, not {value!r:.60}; pass the most that "
            "the third derivative can be, in size, along any unit vector"
        )
    return float(bound)

"""Whether a point is a local maximum, judged by the true curvature and by probing around it."""

import math
from itertools import filterfalse
from typing import Literal, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._drivers.maximize.curvature import survey
from lbcore._drivers.maximize.function import Evaluation, Function, dot

_VALUE_ROUNDING = 1e-13
_TERM_ROUNDING = 1e-12
_GAIN_ROUNDING = 1e-26
_PARAMETER_ROUNDING = 1e-15
# This many of Newton's steps overshoot any maximum, even one as flat as that of -x**60.
_OVERSHOOT = 64
_LEAST_RELATIVE_MOVE = 1e-9
# No maximum is declared missing with more gain left than this, whatever `tol` is.
_SETTLED_GAIN = 1e-10
_MOST_HALVINGS = 60
# Distances along a doubtful direction, in units of 1 + |params|.
_DISTANCES = tuple(4.0**power for power in range(-12, 6))
_NEAR = 30
# An asymptote holds its level beyond `_NEAR`, and this many times as far as on its other side.
_LOPSIDED = 64
# Falls, in margins. An exponential reaches them at even steps, and a power at growing ones.
_DEPTHS = (1e1, 1e3, 1e5)
_GROWING = 2
_BISECTIONS = 45
# A point is stationary if its slope explains less than this share of a rise.
_STATIONARY = 1e-12


class Finding(NamedTuple):
    """`kind` is "slope" where there is more to gain, and "plateau" on the way to an asymptote."""

    kind: Literal["maximum", "slope", "saddle", "plateau"]
    gain: float = 0.0
    higher: Floats | None = None

    @property
    def is_final(self) -> bool:
        """Whether no method that follows the gradient can do better from here."""
        return self.kind != "slope"


class SecondOrderCheck:
    def __init__(self, function: Function, tol: float) -> None:
        self.tol = tol
        self._function = function
        self._last: tuple[Floats, Finding] | None = None

    def known(self, params: Floats) -> Finding | None:
        """The finding at this point, if it was the last to be examined."""
        if self._last is not None and np.array_equal(self._last[0], params):
            return self._last[1]
        return None

    def check(self, params: Floats) -> Finding:
        finding = self.known(params)
        if finding is None:
            finding = self._judge(self._function.evaluate(params, self._function.has_hessian))
            self._last = params, finding
        return finding

    def _judge(self, here: Evaluation) -> Finding:
        if math.isnan(here.value):
            return Finding("slope", math.inf)
        negligible = max(self.tol, _SETTLED_GAIN, _noise(here))
        newton, doubtful = survey(self._function, here, self.tol, negligible)
        finding = self._follow_newton(here, newton)
        if finding.kind == "slope":
            return finding
        for direction in doubtful:
            if direction.any() and (other := self._follow_doubt(here, direction)).kind != "maximum":
                return other
        return finding

    def _follow_newton(self, here: Evaluation, newton: Floats) -> Finding:
        gain = dot(here.gradient, newton) / 2
        if not gain > 0 or (np.abs(newton) <= _PARAMETER_ROUNDING * np.abs(here.params)).all():
            return Finding("maximum")
        noise = _noise(here)
        if gain > max(self.tol, _GAIN_ROUNDING / _VALUE_ROUNDING * noise):
            higher = self._backtrack(here, newton)
            if higher is not None or gain > noise:
                return Finding("slope", gain, higher)
        # A small gain proves little unless the function does turn down beyond it.
        least_move = _LEAST_RELATIVE_MOVE * np.abs(here.params).max()
        far = self._function.evaluate(
            here.params + max(_OVERSHOOT, least_move / np.abs(newton).max()) * newton
        )
        rise = far.value - here.value
        if rise > max(self.tol, noise, 10 * gain):
            return Finding("slope", rise, far.params)
        if not rise > -max(noise, _OVERSHOOT * gain / 2) or dot(far.gradient, newton) <= -gain:
            return Finding("maximum")
        if gain > max(_SETTLED_GAIN, noise):
            return Finding("slope", gain, self._backtrack(here, newton))
        return Finding("plateau")

    def _backtrack(self, here: Evaluation, step: Floats) -> Floats | None:
        for halvings in range(_MOST_HALVINGS):
            there = self._function.evaluate(here.params + step / 2**halvings)
            if there.value > here.value:
                return there.params
        return None

    def _follow_doubt(self, here: Evaluation, direction: Floats) -> Finding:
        """Go both ways until the value changes."""
        direction = direction / here.length_of(direction)
        slope = dot(here.gradient, direction)
        ways = (direction, -direction) if slope >= 0 else (-direction, direction)
        falls, best = [math.inf, math.inf], Finding("plateau")
        for side, way in enumerate(ways):
            for distance in _DISTANCES:
                there = self._function.evaluate(here.params + distance * way)
                margin = self._margin(here, distance)
                rise = _rise(here, there, margin)
                if rise > max(margin, self.tol):
                    is_stationary = abs(slope) * distance <= _STATIONARY * rise
                    return Finding("saddle" if is_stationary else "slope", rise, there.params)
                if rise > max(margin, best.gain + margin):
                    best = Finding("slope", rise, there.params)
                if not rise > -margin:
                    falls[side] = distance
                    break
        # Far out the slope is only rounding, so its sign does not tell which side is level.
        near, far = sorted(falls)
        if not near < _NEAR < far or far < _LOPSIDED * near:
            return Finding("maximum")
        if best.higher is None and self._has_edge(here, ways[falls.index(near)]):
            return Finding("maximum")
        return best

    def _has_edge(self, here: Evaluation, way: Floats) -> bool:
        """Whether the fall sets in at a point, as beside a flat top, rather than by degrees."""
        reached = []
        # Far out, terms that grow with the parameters cancel, and their rounding is no fall.
        unit = max(self._margin(here, 1), _TERM_ROUNDING * np.abs(here.params).sum())
        for depth in _DEPTHS:
            floor = here.value - depth * unit

            def is_above(distance: float, floor: float = floor) -> bool:
                return self._function.value(here.params + distance * way) > floor

            low, high = 0.0, next(filterfalse(is_above, _DISTANCES), None)
            if high is None:
                return False
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if is_above(middle) else (low, middle)
            reached.append(high)
        first, second = np.diff(reached)
        return bool(second >= _GROWING * first)

    def _margin(self, here: Evaluation, distance: float) -> float:
        """The least change in value that counts, so far away."""
        return max(min(self.tol, _SETTLED_GAIN), _noise(here) * (1 + distance))


def _rise(here: Evaluation, there: Evaluation, margin: float) -> float:
    """The change in value; 0 if neither slope bears it out and it may be the rounding of terms
    that grow with the parameters and cancel."""
    rise, step = there.value - here.value, there.params - here.params
    is_borne_out = any(np.sign(rise) * dot(end.gradient, step) > margin for end in (here, there))
    is_slight = abs(rise) < _TERM_ROUNDING * np.abs(there.params).sum()
    return 0 if is_slight and not is_borne_out else rise


def _noise(here: Evaluation) -> float:
    return _VALUE_ROUNDING * (1 + abs(here.value))

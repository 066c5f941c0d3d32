"""The caller's callbacks, with their results checked."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS, Floats, to_array
from lbcore._errors import InputError

Callback: TypeAlias = Callable[[Floats], Any]

_DIFFERENCE_STEP = 1e-5
_LEAST_RELATIVE_STEP = 1e-12
# A difference is local if the value bends by less than this share over it.
_LOCAL_BEND = 1e-8
_MOST_SHRINKINGS = 12
_ASYMMETRY = 1e-3


class Evaluation(NamedTuple):
    """`value` is NaN if anything here is not finite."""

    params: Floats
    value: float
    gradient: Floats
    curvature: Floats | None  # minus the second derivative

    def length_of(self, step: Floats) -> float:
        """The step's largest move, in units of 1 + |params|."""
        return float((np.abs(step) / (1 + np.abs(self.params))).max())


def dot(left: Floats, right: Floats) -> float:
    """The inner product, which may overflow in silence."""
    with np.errstate(all="ignore"):
        return float(left @ right)


class Function:
    """Each callback gets its own copy of the parameters, and only ever finite ones."""

    def __init__(
        self, value: Callback, gradient: Callback, hessian: Callback | None, size: int
    ) -> None:
        self._callbacks = {"value": value, "gradient": gradient}
        self.has_hessian = hessian is not None
        if hessian is not None:
            self._callbacks["hessian"] = hessian
        for name, callback in self._callbacks.items():
            if not callable(callback):
                raise InputError(
                    f"{name} must be a function of the parameters, not {callback!r:.60}"
                )
        self.size = size

    def value(self, params: Floats) -> float:
        return float(self._call("value", params, ()))

    def gradient(self, params: Floats) -> Floats:
        return self._call("gradient", params, (self.size,))

    def curvature(self, params: Floats) -> Floats:
        """Minus the caller's Hessian."""
        return symmetric("hessian's result", -self._call("hessian", params, (self.size,) * 2))

    def evaluate(self, params: Floats, with_curvature: bool = False) -> Evaluation:
        """Ask for derivatives only where the value is finite."""
        value = self.value(params)
        if math.isfinite(value) and np.isfinite(gradient := self.gradient(params)).all():
            curvature = self.curvature(params) if with_curvature else None
            if curvature is None or np.isfinite(curvature).all():
                return Evaluation(params, value, gradient, curvature)
        return Evaluation(params, math.nan, np.zeros(self.size), None)

    def line_curvature(self, params: Floats, direction: Floats) -> float:
        if not math.isfinite(self.value(params)):
            return math.inf
        curvature = self.curvature(params)
        with np.errstate(all="ignore"):
            return dot(direction, curvature @ direction)

    def curvature_times(self, at: Evaluation, vector: Floats) -> Floats:
        """The curvature times a vector, from central differences of the gradient; or NaN."""
        reach = np.abs(vector)
        step = _DIFFERENCE_STEP / at.length_of(vector)
        least = _LEAST_RELATIVE_STEP * dot(np.abs(at.params), reach) / dot(reach, reach)
        limit = _LOCAL_BEND * (1 + abs(at.value))
        for _ in range(_MOST_SHRINKINGS):
            ends = [self.evaluate(at.params + sign * step * vector) for sign in (-1, 1)]
            change = ends[0].gradient - ends[1].gradient
            if math.isnan(ends[0].value + ends[1].value):
                change[:] = np.nan
            bend = abs(dot(change, vector)) * step / 2
            if bend <= limit or step <= least:
                return change / (2 * step)
            step = max(step * (math.sqrt(limit / bend) / 2 if bend < math.inf else 0.01), least)
        return np.full(self.size, np.nan)

    def _call(self, name: str, params: Floats, shape: tuple[int, ...]) -> Floats:
        if not np.isfinite(params).all():
            return np.full(shape, np.nan)
        returned = self._callbacks[name](params.copy())
        array, masked = to_array(returned, f"{name}'s result")
        wanted = f"an array of shape {shape}" if shape else "one number"
        if array.dtype.kind not in NUMBER_KINDS:
            raise InputError(f"{name} returned {returned!r:.60}; it must return {wanted}")
        if array.shape != shape and not array.size == math.prod(shape) == 1:
            raise InputError(f"{name} returned shape {array.shape}; it must return {wanted}")
        if masked is not None:
            array = np.where(masked, np.nan, array)
        # A copy, since the caller may fill the same array again.
        return np.array(array, dtype=np.float64, order="C").reshape(shape)


def symmetric(name: str, matrix: Floats) -> Floats:
    """Even out a matrix that is symmetric but for rounding, and refuse any other."""
    with np.errstate(all="ignore"):
        gaps = np.abs(matrix - matrix.T)
        if gaps.max() > _ASYMMETRY * np.abs(matrix).max():
            i, j = divmod(int(gaps.argmax()), len(matrix))
            raise InputError(
                f"{name} is not symmetric: entries ({i}, {j}) and ({j}, {i}) differ by "
                f"{gaps[i, j]:.3g}; fill in both triangles alike"
            )
        return matrix / 2 + matrix.T / 2

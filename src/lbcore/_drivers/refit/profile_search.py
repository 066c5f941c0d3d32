"""The search for the two points at which a profile has fallen far enough."""

import math
from functools import cached_property

import numpy as np

from lbcore._core.objectives.pinned import Pinned
from lbcore._core.solvers.auto import Auto
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.multistart import Scout
from lbcore._data.arrays import Floats
from lbcore._errors import ConvergenceWarning, warn

TOL = 1e-12
_ROOT_TOL = 1e-5  # in the root of the likelihood-ratio statistic; one more Newton step follows
_MOST_STEPS = 100
_MAX_ITER = 1000
_MOST_GROWTH = 2.0  # of the distance from the estimate in a step, so as to keep to a ridge
_REAL_RISE = 1e-5
# In a large problem, other ridges are sought only if a limit is beyond this ratio of Wald's.
_NEARLY_QUADRATIC = 1.2
_N_STARTS = 32
_SAME_PEAK = 0.05  # in standard errors


class Peak:
    """The maximum that a solver has reached, with the covariance and the dispersion there."""

    def __init__(self, solver: Solver, cov: Floats, dispersion: float) -> None:
        self.solver, self.cov, self.dispersion = solver, cov, dispersion

    @cached_property
    def others(self) -> list[tuple[float, Floats]]:
        """The values and parameters of the other maxima that a search finds."""
        others: list[tuple[float, Floats]] = []
        errors, known = np.sqrt(self.cov.diagonal()), [self.solver.params]
        for value, params in Scout(self.solver.objective).maxima(self.solver, _N_STARTS):
            if all(np.any(np.abs(params - seen) > _SAME_PEAK * errors) for seen in known):
                known.append(params)
                others.append((value, params))
        return others


class Profile:
    """The objective's maximum over all parameters but one, and where sqrt(2 * fall) is `cutoff`.

    A distance is from the estimate, in standard errors, and a side is -1 or 1.
    """

    def __init__(self, peak: Peak, index: int, name: str, cutoff: float) -> None:
        self.peak, self.index, self.name, self.cutoff = peak, index, name, cutoff
        self.params, self.height = peak.solver.params, peak.solver.value
        self.floor = self.height - cutoff**2 / 2 + _REAL_RISE  # what is clearly within the limits
        self.error = math.sqrt(peak.cov[index, index])
        self.pinned = Pinned(peak.solver.objective, index, peak.solver.is_dropped)
        self.centre = self.pinned.free_part(self.params)
        self.solver = Auto(self.pinned, tol=TOL * peak.dispersion, max_iter=_MAX_ITER)

    def limits(self, *, is_concave: bool) -> list[float]:
        """Return the lower limit and the upper, with a warning for one that is NaN."""
        first = self.cutoff / _MOST_GROWTH
        reach = {
            side: self._follow(side, first, self._moved(self.params, side * first))
            for side in (-1, 1)
        }
        if not is_concave:
            scout = Scout(self.pinned)
            ratios = np.array([*reach.values()]) / self.cutoff
            if scout.is_small or np.any(np.maximum(ratios, 1 / ratios) > _NEARLY_QUADRATIC):
                self._reach_other_peaks(reach)
                reach = {side: self._widen(side, reach[side], scout) for side in reach}
        return [self._value(side * distance) for side, distance in reach.items()]

    def _value(self, signed_distance: float) -> float:
        return float(self.params[self.index]) + signed_distance * self.error

    def _moved(self, params: Floats, signed_distance: float) -> Floats:
        """Return the free parameters of the nearest point at that distance."""
        column = self.peak.cov[self.index]
        change = (self._value(signed_distance) - params[self.index]) / column[self.index]
        return self.pinned.free_part(params + change * column)

    def _fall(self, signed_distance: float, start: Floats) -> float:
        self.pinned.value = self._value(signed_distance)
        self.solver.solve(start)
        if self.solver.status_name == "invalid":  # beyond the link's domain
            return math.inf
        return (self.height - self.solver.value) / self.peak.dispersion

    def _follow(self, side: int, distance: float, start: Floats) -> float:
        """Follow a ridge to the cutoff, by Newton's method within a bracket."""
        inside, outside = 0.0, math.inf
        heading = (start - self.centre) / distance
        for _ in range(_MOST_STEPS):
            fall = self._fall(side * distance, self.centre + distance * heading)
            if fall < -_REAL_RISE:
                return self._give_up("rises above the fit, which is only a local maximum")
            root, step = math.sqrt(2 * max(fall, 0)), math.nan
            if self.solver.status_name == "converged":
                heading = (self.solver.params - self.centre) / distance
                descent = -side * self.error * self.pinned.slope(self.solver.params)
                descent /= self.peak.dispersion
                if descent > 0:
                    step = (self.cutoff - root) * root / descent
                    if abs(self.cutoff - root) < _ROOT_TOL:
                        return distance + step
            if root < self.cutoff:
                # The far end of the bracket may have been judged from a lower ridge.
                has_closed = outside - distance < _ROOT_TOL**2 * distance
                inside, outside = distance, math.inf if has_closed else outside
            else:
                outside = distance
            farthest = min(outside, _MOST_GROWTH * distance)
            distance += step
            if not inside < distance < farthest:
                distance = farthest if farthest < outside else (inside + outside) / 2
        return self._give_up("could not be followed as far as the limit")

    def _reach_other_peaks(self, reach: dict[int, float]) -> None:
        """Take in any other maximum that is above the cutoff, though a valley lies between."""
        for value, params in self.peak.others:
            signed_distance = float(params[self.index] - self.params[self.index]) / self.error
            side, distance = 1 if signed_distance > 0 else -1, abs(signed_distance)
            if value > self.floor and distance > reach[side]:
                reach[side] = self._follow(side, distance, self.pinned.free_part(params))

    def _widen(self, side: int, distance: float, scout: Scout) -> float:
        """Go on along any ridge that is still above the cutoff at this distance."""
        while not math.isnan(distance):
            ridges = []
            for _, params in (*self.peak.others, (self.height, self.params)):
                self._fall(side * distance, self._moved(params, side * distance))
                ridges.append((self.solver.value, self.solver.params))
            ridges += scout.maxima(self.solver, _N_STARTS)
            value, start = max(ridges, key=lambda ridge: ridge[0])
            farther = self._follow(side, distance, start) if value > self.floor else distance
            if farther <= distance:
                break
            distance = farther
        return distance

    def _give_up(self, reason: str) -> float:
        warn(
            f"The profile likelihood of {self.name!r} {reason}, so a limit is NaN; "
            "try another start, or fewer columns.",
            ConvergenceWarning,
        )
        return math.nan

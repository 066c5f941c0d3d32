"""The search for the two points at which a profile has fallen far enough."""

import math

import numpy as np

from lbcore._core.objectives.pinned import Pinned
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._errors import ConvergenceWarning, warn
from lbcore._inputs.arrays import Floats

TOL = 1e-12
_ROOT_TOL = 1e-5  # in the root of the likelihood-ratio statistic; one more Newton step follows
_MOST_STEPS = 100
_MOST_GROWTH = 2.0  # of the distance from the estimate in a step, so as to keep to a ridge
_REAL_RISE = 1e-5
# Other ridges are sought unless both limits are within this ratio of Wald's. They lie where the
# estimates are larger, so the starts are multiples of the estimate, plus some standard errors.
_NEARLY_QUADRATIC = 1.2
_N_STARTS = 16
_LARGEST_MULTIPLE = 6
_SCATTER = 3


class Profile:
    """The objective's maximum over all parameters but one, and where sqrt(2 * fall) is `cutoff`.

    A distance is from the estimate, in standard errors, and a side is -1 or 1.
    """

    def __init__(self, peak: Solver, cov: Floats, index: int, name: str, cutoff: float) -> None:
        self.cov, self.index, self.name, self.cutoff = cov, index, name, cutoff
        self.params, self.height = peak.params, peak.value
        self.error = math.sqrt(cov[index, index])
        self.pinned = Pinned(peak.objective, index, peak.is_dropped)
        self.centre = self.pinned.free_part(self.params)
        self.solver = new_solver(self.pinned, tol=TOL)

    def limits(self, *, is_concave: bool) -> list[float]:
        """Return the lower limit and the upper, with a warning for one that is NaN."""
        first = self.cutoff / _MOST_GROWTH
        reach = {
            side: self._follow(side, first, self._moved(self.params, side * first))
            for side in (-1, 1)
        }
        ratios = np.array([*reach.values()]) / self.cutoff
        if not is_concave and np.any(np.maximum(ratios, 1 / ratios) > _NEARLY_QUADRATIC):
            starts = self._scattered_starts()
            reach = {side: self._widen(side, distance, starts) for side, distance in reach.items()}
        return [self._value(side * distance) for side, distance in reach.items()]

    def _value(self, signed_distance: float) -> float:
        return float(self.params[self.index]) + signed_distance * self.error

    def _moved(self, params: Floats, signed_distance: float) -> Floats:
        """Return the free parameters of the nearest point at that distance."""
        column = self.cov[self.index]
        change = (self._value(signed_distance) - params[self.index]) / column[self.index]
        return self.pinned.free_part(params + change * column)

    def _fall(self, signed_distance: float, start: Floats) -> float:
        self.pinned.value = self._value(signed_distance)
        self.solver.solve(start)
        return self.height - self.solver.value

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

    def _widen(self, side: int, distance: float, starts: Floats) -> float:
        """Go on along any ridge that is still above the cutoff at this distance."""
        for start in starts:
            if math.isnan(distance):
                break
            fall = self._fall(side * distance, self._moved(start, side * distance))
            if fall < self.cutoff**2 / 2 - _REAL_RISE:
                farther = self._follow(side, distance, self.solver.params)
                distance = float(np.maximum(distance, farther))
        return distance

    def _scattered_starts(self) -> Floats:
        # A little more on the diagonal lets dropped and nearly collinear columns through.
        errors = np.sqrt(self.cov.diagonal())
        units = np.where(errors > 0, errors, 1)
        correlation = self.cov / units / units[:, None]
        root = np.linalg.cholesky(correlation + 1e-8 * np.eye(len(units)))
        noise = np.random.default_rng(0).normal(size=(_N_STARTS, len(units))) @ root.T
        multiples = np.linspace(1, _LARGEST_MULTIPLE, _N_STARTS)
        starts: Floats = np.outer(multiples, self.params) + _SCATTER * errors * noise
        return starts

    def _give_up(self, reason: str) -> float:
        warn(
            f"The profile likelihood of {self.name!r} {reason}, so a limit is NaN; "
            "try another start, or fewer columns.",
            ConvergenceWarning,
        )
        return math.nan

"""The likelihood of the coefficients, with the absorbed effects at their maximum for each.

A solver sees it as a `Pooled` objective. Every value is that of some actual effects, so its steps
are monotone in the full likelihood. While the coefficients have much to gain, the effects take only
the one Newton step that goes with theirs; they are maximised before the solver can stop.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, Self

import numpy as np

from lbcore._core.design.basis import Basis
from lbcore._core.linalg import tables
from lbcore._core.objectives.absorbed import Weighting
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.runtime.tolerances import (
    EDGE_GAIN,
    INEXACT_WRONG_SHARE,
    LEAST_REST,
    NO_GAIN,
    SETTLED_GAIN,
)
from lbcore._core.solvers.base import least_gain, noise_in
from lbcore._data.arrays import Floats, Mask
from lbcore._data.options import Options, check_cluster_count
from lbcore._drivers.absorbed.newton import Model, Newton, System
from lbcore._drivers.absorbed.rows import Point, Rows

_MOST_STEPS = 300
_MOST_CUTS, _LEAP_TRIES = 40, 2
_STALLED_SHARE = 0.9
_CERTAIN_GAINS = 2  # thresholds, with which the solver is sure to take another step
_LEAST_EIGENVALUE, _NO_EIGENVALUE = 1e-9, 1e-16  # of the Hessian with a unit diagonal
_RESTING_MOVE = 0.1  # a step that moves no row so far proves a maximum
_LONGEST_MOVE = 4
_SPENT_GAIN, _MOST_RESTLESS, _INFINITE_VARIANCE = 1e-13, 4, 1e7
_EXACT_ROWS = 3  # the other kinds of `Term` are powers of 1 - leverage


class Profile:
    """It has the methods of `PartitionSums`, and answers to the names of those of `Share`."""

    def __init__(self, rows: Rows, model: Model, options: Options, pool: ThreadPool) -> None:
        self._rows, self._model, self._options = rows, model, options
        self._newton = Newton(rows, model, pool)
        self.units, self.n_obs = model.units, model.n_obs
        self.totals = model.totals[0], model.unit_weight, *model.totals[2:4], *model.scales
        size, traits = self._newton.size, model.traits
        self._ridge = np.zeros(size)
        if options.l2 is not None:
            self._ridge[options.intercept :] = options.l2 * self.units[0, options.intercept :] ** 2
        self._resting = _RESTING_MOVE * model.scales[1] / traits["self_concordance"]
        self._is_smooth = options.l1 is None
        self._may_lag = self._is_smooth and traits["is_concave"] and not traits["is_quadratic"]
        self._change = np.eye(size)  # from the basis to the columns
        self._theta = self._last_theta = np.inf
        self._last: System | None = None
        self.has_escape = False  # whether the effects alone are separated
        self._n_restless = 0  # systems with nothing to gain, whose step still moves some row far
        self.start = np.zeros(size)
        self._best = self._first_system()

    # What `Pooled` calls.

    def set_basis(self, basis: Basis | None) -> None:
        """Turn to this basis of the columns."""
        old, self._change = self._change, np.eye(len(self._change))
        if basis is not None:
            self._change[:, basis.columns] = basis.vectors[:, :-1].T
        change: Any = np.linalg.solve(old, self._change)
        self._rows.set_basis(basis)
        self._newton.change_basis(change)
        best, self._last = self._best, None
        params: Any = np.linalg.solve(change, best.point.params)
        point = best.point._replace(params=params)
        hessian = change.T @ best.hessian @ change
        self._best = best._replace(point=point, gradient=best.gradient @ change, hessian=hessian)

    def set_ancillary(self, value: float) -> None:
        """Take this value for theta."""
        self._theta = value
        self._rows.set_theta(value)

    def without_columns(self) -> Self:
        """There are none, if this is asked."""
        return self

    def total(self, name: str, *arguments: Any) -> Any:
        """Return what that method of `Share` would."""
        with np.errstate(all="ignore"):  # the solver deals with sums that are not finite
            return getattr(self, f"_{name}")(*arguments)

    largest = total

    def score_scatter(self, params: Floats, clustering: int | None) -> tuple[int, Floats]:
        """Count any clusters, and sum the outer products of their scores or else of the rows'."""
        point, size = self._expected(params).point, len(params)
        if clustering is None:
            count, matrix = self._rows.row_scatter(point, self._newton.means, _squared_scores)
        else:
            count, matrix = self._rows.cluster_scatter(point, self._newton.means, clustering)
            check_cluster_count(count)
        return count, matrix[:size, :size]

    # What the driver calls.

    def result(self, params: Floats) -> tuple[Floats, bool]:
        """Return the effects that go with the solver's `params`, and whether they are a maximum."""
        (scales, shifts, _), columns = self.units, params / self.units[0]
        with np.errstate(all="ignore"):
            columns[: self._options.intercept] += shifts @ columns
            system = self._known(np.linalg.solve(self._change, columns))
        effects = system.point.effects.copy()
        if not self._options.intercept:  # the effects have taken up the columns' centres
            effects[: self._model.run.n_first] -= shifts @ (params / scales)
        slack = 0 if system.gain < self._noise(system) / 1e3 else system.gain
        return effects, system.is_tight and slack <= self._threshold(system)

    @property
    def is_separated(self) -> bool:
        """Whether there is no maximum, whatever the solver has concluded."""
        return self.has_escape or self._is_running_off

    def infinite_columns(self) -> Mask:
        """Flag the coefficients whose information has vanished as their rows saturated."""
        with np.errstate(all="ignore"):
            here, bound = (
                ((self._change @ self._inverse(matrix, _NO_EIGENVALUE)) * self._change).sum(axis=1)
                for matrix in (self._best.hessian, self._newton.bound(self._best.point))
            )
        flags: Mask = (here > _INFINITE_VARIANCE * bound) & (bound > 0)
        return flags

    def effects_penalty(self, params: Floats) -> float:
        """Return what any ridge on the effects has taken from the value at the solver's point."""
        return self._model.penalty(self._known(params).point.effects)

    # The methods of `Share`.

    def _derivatives(self, params: Floats, with_hessian: bool) -> Floats:
        if (system := self._at(params)) is None:
            return np.full(1 + len(params) * (1 + with_hessian * len(params)), np.nan)
        hessian = system.hessian.ravel() if with_hessian else ()
        # Once separation is plain, further steps would only lose its trace in rounding.
        gradient = system.gradient - self._is_running_off * self._slopes(system)
        return np.concatenate([[system.value], gradient, hessian])

    def _matrix(self, kind: str, params: Floats | None = None) -> Floats:
        if params is None:
            return self._newton.bound(self._best.point)
        return self._expected(params).hessian

    def _squares(self) -> Floats:
        return self._newton.bound(self._best.point).diagonal()

    def _hessian_product(self, params: Floats, vector: Floats) -> Floats:
        return self._known(params).hessian @ vector

    def _moves(self, direction: Floats) -> Floats:
        return self._largest("moves", direction, self._follow(direction))

    def _overshoot(self, params: Floats, direction: Floats) -> float:
        point = self._known(params).point
        return float(self._largest("overshoot", *point, direction, self._follow(direction))[0])

    def _shortfall(self, params: Floats, margin: float) -> Floats:
        """The start is in the domain if any constant is, so there is no other to look for."""
        return np.full(1 + len(params) * (1 + len(params)), np.nan)

    def _residual_sums(self, params: Floats) -> Floats:
        return self._measure(params)[1:4]

    def _at_theta(self, params: Floats) -> Floats:
        sums, effects = self._measure(params), self._known(params).point.effects
        return np.append(sums[0] - self._model.penalty(effects), sums[4:])

    def _saturated_loglik(self, dispersion: float) -> Any:
        return self._rows.ask("saturated_loglik", np.add, dispersion)

    def _leveraged_terms(self, params: Floats, term: int, whitener: Floats) -> Floats:
        point, size = self._expected(params).point, len(params)
        terms = partial(
            _by_leverage, term, whitener.reshape(size, size), self._newton.first_weights
        )
        count, matrix = self._rows.row_scatter(point, self._newton.means, terms)
        return np.append(count, matrix[:size, :size])

    # The effects' maximum.

    def _first_system(self) -> System:
        """Under the log link, a least squares fit near y is a better start than any constant."""
        model, newton, traits = self._model, self._newton, self._model.traits
        effects = np.zeros(model.run.size) if model.held is None else np.nan_to_num(model.held)
        starts_near_y = traits["starts_near_y"] and not effects.any()
        point = Point(self.start.copy(), effects)
        target = point.params[:1] if self._options.intercept else effects[: model.run.n_first]
        _, eta, typical_offset = model.null
        target[:] = eta - typical_offset
        if traits["has_domain"]:
            for offset in (typical_offset, *self._largest("offset_range") * (1, -1)):
                target[:] = eta - offset
                if np.isfinite(self._rows.ask("measure", np.add, *point)[0]):
                    break
        self.start = point.params
        with np.errstate(all="ignore"):
            near = newton.system(point, Weighting.WORKING) if starts_near_y else None
        if near is not None:
            if self._is_smooth:
                self.start = point.params + self._direction(near)
            return near._replace(value=-np.inf)
        blanks = np.zeros(newton.size), np.zeros((newton.size,) * 2), np.zeros(len(effects))
        return System(point, -np.inf, np.zeros(0), *blanks, np.inf, Weighting.LARGER, False)

    def _at(self, params: Floats) -> System | None:
        """Return the system there, with `means` to match; None if the likelihood is not finite."""
        last = self._last
        if last is not None and np.array_equal(last.point.params, params):
            if last is self._newton.last and self._theta == self._last_theta:
                return last
            anchor = last
        else:
            anchor = self._best
        system = self._leap(anchor, params)
        for _ in range(_MOST_STEPS):
            if system is not None:
                self._watch(system)
            if system is None or self._is_enough(system):
                break
            before, system = system, self._ascend(system)
            if system is not None and before.is_tight and _has_stalled(before, system):
                break
        if system is not None:
            self._last, self._last_theta = system, self._theta
            is_same = np.array_equal(self._best.point.params, params)
            if is_same or not self._is_smooth or self._is_best(system, -self._noise(system)):
                self._best = system
        return system

    def _known(self, params: Floats) -> System:
        """Return the latest system at a point of the solver's, moving no effect if there is one."""
        for system in (self._last, self._best):
            if system and len(system.sums) and np.array_equal(system.point.params, params):
                return system
        return self._at(params) or self._best

    def _measure(self, params: Floats) -> Floats:
        system = self._known(params)
        if system is self._last and self._theta == self._last_theta:
            return system.sums
        sums: Floats = self._rows.ask("measure", np.add, *system.point)
        return sums

    def _expected(self, params: Floats) -> System:
        """Return the system of the expected information, and leave its `means`."""
        system, last = self._known(params), self._newton.last
        if last is not None and last.point is system.point and last.is_tight:
            is_same = self._model.traits["is_canonical"] and last.weighting == Weighting.OBSERVED
            if is_same or last.weighting == Weighting.EXPECTED:
                return last
        return self._newton.system(system.point, Weighting.EXPECTED, is_tight=True) or system

    def _follow(self, direction: Floats) -> Floats:
        """Return the change in the effects that goes with one in the coefficients."""
        return tables.times(self._newton.means, -direction)

    def _leap(self, anchor: System, params: Floats) -> System | None:
        """Move the effects with the coefficients, and by their own step too unless that loses."""
        change, weighting = params - anchor.point.params, self._weighting(anchor)
        effects = anchor.point.effects + self._follow(change)
        expected = anchor.value + float(change @ (anchor.gradient - anchor.hessian @ change / 2))
        least = min(anchor.value, expected) - self._noise(anchor)
        if not anchor.gain > self._threshold(anchor):
            least = -np.inf
        is_free = not (self._model.traits["has_domain"] or self.has_escape)
        for length in islice(self._lengths(anchor, 1), _LEAP_TRIES * is_free):
            point = Point(params, effects + length * anchor.step)
            if (leap := self._newton.system(point, weighting, least)) is not None:
                return leap
        system = self._newton.system(Point(params, effects), weighting)
        is_behind = system is not None and system.gain > self._threshold(system)
        return self._ascend(system) if system is not None and is_behind else system

    def _ascend(self, system: System) -> System | None:
        """Take a step in the effects alone that does not lose; if there is none, stay."""
        (params, effects), longest = system.point, 1.0
        if self._model.traits["has_domain"]:
            along = np.zeros(len(params)), system.step
            longest /= max(1, self._largest("overshoot", *system.point, *along)[0])
        least, weighting = system.value - self._noise(system), self._weighting(system)
        is_tight = not system.gain > self._threshold(system)
        for length in islice(self._lengths(system, longest), _MOST_CUTS):
            point = Point(params, effects + length * system.step)
            if (better := self._newton.system(point, weighting, least, is_tight)) is not None:
                return better
        return self._newton.system(system.point, system.weighting, is_tight=True)

    def _lengths(self, system: System, length: float) -> Iterator[float]:
        """Yield ever shorter shares of the effects' step."""
        while True:
            yield length
            sensible = _LONGEST_MOVE * self._model.scales[1] / np.abs(system.step).max()
            length = min(length / 2, sensible)

    def _weighting(self, before: System) -> Weighting:
        """Far from the top, a curvature that can be negative gives no safe step."""
        is_near = before.gain < self._model.unit(before.value) and before.value > -np.inf
        return Weighting.OBSERVED if is_near else Weighting(self._model.traits["safe_weighting"])

    def _is_enough(self, system: System) -> bool:
        threshold, model = self._threshold(system), self._model
        if self._may_lag and self._is_best(system, 0):
            gain = self._direction(system) @ self._slopes(system) / 2
            if gain > _CERTAIN_GAINS * threshold:
                return True
        if system.gain > threshold or not system.is_tight:
            return False
        if self._is_running_off:
            return True
        self.has_escape = False
        resting = self._resting
        largest = sum(np.abs(system.step[own]).max() for own in model.run.stretches())
        if largest < resting or model.traits["is_quadratic"]:
            return True
        largest, wrong = self._largest("moves", np.zeros(len(self.start)), system.step)
        loss = model.unit_weight * model.scales[0]
        is_settled = system.gain <= SETTLED_GAIN * loss and model.ridge is None
        self.has_escape = (
            is_settled and largest >= resting and wrong <= INEXACT_WRONG_SHARE * largest
        )
        return self.has_escape or largest < resting or system.gain <= NO_GAIN * loss

    def _watch(self, system: System) -> None:
        """Near a maximum the steps shrink with the gain. Under separation they do not."""
        least = _SPENT_GAIN * self._model.unit_weight * self._model.scales[0]
        if system.gain > least or self._model.traits["is_power_link"] or not self._is_smooth:
            return
        direction = self._direction(system)
        if direction @ self._slopes(system) <= least:
            largest, _ = self._largest("moves", direction, system.step + self._follow(direction))
            self._n_restless += bool(largest >= self._resting)

    @property
    def _is_running_off(self) -> bool:
        return self._n_restless >= _MOST_RESTLESS

    def _is_best(self, system: System, margin: float) -> bool:
        here, there = (
            s.value - self._ridge @ (self._change @ s.point.params) ** 2 / 2
            for s in (system, self._best)
        )
        return bool(here > there + margin)

    def _slopes(self, system: System) -> Floats:
        return system.gradient - (self._ridge * (self._change @ system.point.params)) @ self._change

    def _direction(self, system: System) -> Floats:
        """Return Newton's for the coefficients, in the combinations that are plainly sound."""
        return self._inverse(system.hessian) @ self._slopes(system)

    def _inverse(self, hessian: Floats, least: float | None = None) -> Floats:
        """Invert it with the ridge. Small eigenvalues are raised to `least`, or else left out."""
        hessian = hessian + (self._change.T * self._ridge) @ self._change
        scales = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), np.inf))
        if not np.isfinite(hessian := hessian / scales / scales[:, None]).all():
            return np.zeros(hessian.shape)
        values, vectors = np.linalg.eigh(hessian)
        if least is None:
            values[values < _LEAST_EIGENVALUE] = np.inf
        vectors /= scales[:, None]
        inverse: Floats = vectors / np.maximum(values, least or 0) @ vectors.T
        return inverse

    def _noise(self, system: System) -> float:
        size = abs(system.value) if system.value > -np.inf else 0
        return noise_in(size + self._model.totals[4])

    def _threshold(self, system: System) -> float:
        """The gain at which the solver would stop."""
        model = self._model
        wanted = self._options.tol * model.unit(system.value)
        if model.traits["has_domain"]:
            wanted = min(wanted, EDGE_GAIN * model.unit_weight * model.scales[0])
        return max(wanted, least_gain(self._noise(system)))

    def _largest(self, name: str, *arguments: Any) -> Floats:
        found: Floats = self._rows.ask(name, np.maximum, *arguments)
        return found


def _has_stalled(before: System, after: System) -> bool:
    return after.value <= before.value and not after.gain < _STALLED_SHARE * before.gain


def _squared_scores(rows: Floats, squares: Floats, information: Floats, levels: Any) -> Floats:
    return squares


def _by_leverage(
    term: int,
    whitener: Floats,
    level_weights: Floats,
    rows: Floats,
    squares: Floats,
    information: Floats,
    levels: Any,
) -> Floats:
    """The factors of a `Term` of `leverage`, with one absorbed factor; NaN for an exact row."""
    lengths = sum(tables.times(rows, column) ** 2 for column in whitener)
    rest = 1 - information * (lengths + 1 / level_weights[levels])
    if term == _EXACT_ROWS:
        return np.where(rest < LEAST_REST, information, 0)
    factors: Floats = squares / np.where(rest < LEAST_REST, np.nan, rest) ** term
    return factors

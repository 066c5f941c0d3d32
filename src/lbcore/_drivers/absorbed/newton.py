"""Newton's equations for coefficients and effects together, with the effects eliminated."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._core.linalg import tables
from lbcore._core.objectives.absorbed import Weighting
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.runtime.tolerances import (
    COLUMN_ROUNDING,
    FLOAT32_ROUNDING,
    LEAST_OF_NORM,
    LEAST_OF_SPREAD,
)
from lbcore._core.solvers.base import rough_dispersion
from lbcore._data.arrays import Floats
from lbcore._drivers.absorbed.elimination import Elimination, Goal, IndefiniteError
from lbcore._drivers.absorbed.levels import Run
from lbcore._drivers.absorbed.rows import Point, Rows

# Squared relative errors: of a solve on the way, of the last step, and of the last means.
_LOOSE, _LAST, _TIGHT = 2e-5, 1e-3, 1e-14
_TIGHT_GAIN = 1e-9  # with less left in the first factor, a system may be the last
_ROUNDING = 1e-24  # of a sum of squares
# A difference of sums of squares that is below this share of them is summed again.
_CANCELLED = 1e-5
_MOST_PASSES = 8
_SUSPECT = 1e-7  # of its sum of squares
_LONGEST_MOVES = 2.0, 4.0  # of a level by itself: of the first factor, and of the others
_LEAST_SHARE = 1e-12
_IMMOVABLE = 1e100


class Model(NamedTuple):
    """What is known of the rows as a whole."""

    run: Run
    n_obs: int
    totals: Floats  # as `Share.totals`
    units: Floats
    traits: dict[str, Any]  # as `AbsorbedRows.traits`
    null: tuple[float, float, float]  # as `AbsorbedRows.null_model`
    ridge: Floats | None = None  # on each effect
    held: Floats | None = None  # the effects that are fixed, with NaN for the rest

    @property
    def unit_weight(self) -> float:
        """The mean of the case weights."""
        return float(self.totals[1] / self.n_obs)

    @property
    def scales(self) -> tuple[float, float]:
        """A row's typical loss, and a change in its linear predictor that matters."""
        return self.totals[4] / self.totals[0], self.totals[5] / self.totals[0]

    def unit(self, value: float) -> float:
        """Return the gain that stands for 1, as the solver does."""
        if not self.traits["has_dispersion"]:
            return self.unit_weight
        dispersion = rough_dispersion(self.totals[3] - value, self.totals[0], self.scales[0])
        return self.unit_weight * dispersion

    def penalty(self, effects: Floats) -> float:
        """Return what the ridge on the effects takes from the value."""
        return 0.0 if self.ridge is None else float((self.ridge * effects**2).sum()) / 2


class System(NamedTuple):
    """The gradient and the Hessian are the profile likelihood's, to the order of `step`."""

    point: Point
    value: float
    sums: Floats  # as `AbsorbedRows.measure`
    gradient: Floats
    hessian: Floats
    step: Floats  # of the effects, with the coefficients held
    gain: float  # of that step
    weighting: Weighting
    is_tight: bool


class Newton:
    """`means` are the weighted projections of the columns on the levels, in the `last` system.

    Each pass is over the columns less the means before it. So little cancels, and only a
    correction is left to solve for.
    """

    def __init__(self, rows: Rows, model: Model, pool: ThreadPool) -> None:
        self._rows, self._model = rows, model
        self._elimination = Elimination(rows, model.run, pool)
        self.size = model.units.shape[1]
        self.means = np.zeros((model.run.size, tables.table_width(self.size + 2)))
        self.last: System | None = None
        self.first_weights = np.zeros(0)  # of the first factor's levels, in the last system
        self._is_column = (np.arange(self.means.shape[1]) < self.size).astype(float)
        self._spreads: Floats | None = None  # these two are squared
        self._least = np.zeros(self.size)
        self._is_explained = np.zeros(self.size, bool)
        self._bound: Floats | None = None

    def system(
        self, point: Point, weighting: Weighting, least: float = -np.inf, is_tight: bool = False
    ) -> System | None:
        """Return None if the value is not finite, or is below `least`."""
        try:
            found = self._solve(point, weighting, self.means, least, is_tight)
        except IndefiniteError:
            found = self._solve(point, Weighting.LARGER, self.means, least, is_tight)
        if found is not None:
            assert self._spreads is not None
            if self._bound is None and (found.hessian.diagonal() <= _SUSPECT * self._spreads).any():
                self.bound(point)
            found.gradient[self._is_explained] = 0
            self._blank(found.hessian)
            self.last = found
        return found

    def bound(self, point: Point) -> Floats:
        """Return the Hessian under constant weights, which decides what the effects explain."""
        if self._bound is None:
            kept = self.first_weights
            found = self._solve(point, Weighting.CONSTANT, self.means.copy(), -np.inf, True)
            self.first_weights = kept
            if found is None:
                return np.full((self.size, self.size), np.nan)
            self._is_explained = found.hessian.diagonal() <= self._least
            self._bound = self._blank(found.hessian)
        return self._bound

    def change_basis(self, change: Floats) -> None:
        """Take note that the columns have been multiplied by a matrix."""
        self.means[:, : self.size] = self.means[:, : self.size] @ change
        self.last = self._bound = None
        self._is_explained[:] = False

    def _blank(self, matrix: Floats) -> Floats:
        matrix[self._is_explained] = matrix[:, self._is_explained] = 0
        return matrix

    def _solve(
        self, point: Point, weighting: Weighting, means: Floats, least: float, is_tight: bool
    ) -> System | None:
        for _ in range(_MOST_PASSES):
            found, products, sums = self._rows.sum_by_level(point, weighting, means)
            value = found[0] - self._model.penalty(point.effects)
            if not (value >= least and np.isfinite(value) and np.isfinite(products).all()):
                return None
            before = products.diagonal()[: self.size].copy()
            system = self._eliminate(point, value, weighting, is_tight, means, products, sums)
            is_cancelled = np.abs(system.hessian.diagonal()) < _CANCELLED * before
            if not (is_cancelled & (before > self._least) & ~self._is_explained).any():
                break
        return system._replace(sums=found)

    def _eliminate(
        self,
        point: Point,
        value: float,
        weighting: Weighting,
        is_tight: bool,
        means: Floats,
        products: Floats,
        sums: Floats,
    ) -> System:
        model, size, n_first = self._model, self.size, self._model.run.n_first
        weights = sums[:, size + 1].copy()
        sums[:, size + 1] = 0
        if model.ridge is not None:
            # Each level has one more row, with no columns and a response of 0.
            means[:, size] = point.effects
            products += tables.product(means, means, model.ridge)
            tables.scale(-model.ridge, means, sums, True)
            means[:, size] = 0
        if self._spreads is None:
            self._measure_columns(products.diagonal()[:size].copy(), weights[:n_first].sum())
        is_stepping = weighting in (Weighting.OBSERVED, Weighting.LARGER)
        is_exact = is_stepping and model.traits["is_log_linear"] and model.ridge is None
        ridge = self._ridge(weights, sums[:, size], is_stepping, is_exact)
        own_steps = sums[:n_first, size] / np.maximum(weights[:n_first] + ridge[:n_first], 1e-300)
        gain = float((own_steps * sums[:n_first, size]).sum()) / (2 * model.unit(value))
        is_tight |= gain <= _TIGHT_GAIN or model.traits["is_quadratic"]
        goal = self._goal(products.diagonal(), is_tight, weighting)
        is_concave = model.traits["is_concave"] or weighting != Weighting.OBSERVED
        explained = self._elimination.solve(sums, weights, ridge, goal, is_concave)
        tables.combine(means, self._is_column, sums, means)
        step = sums[:, size].copy()
        if is_exact:  # a level's own maximum is known
            step[:n_first] += np.log1p(np.maximum(own_steps, _LEAST_SHARE - 1)) - own_steps
        rest = (products - explained)[:size]
        hessian = (rest[:, :size] + rest[:, :size].T) / 2
        self.first_weights, gain = weights[:n_first], float(explained[size, size]) / 2
        is_tight &= self._elimination.is_solved
        return System(
            point, value, np.zeros(0), rest[:, size], hessian, step, gain, weighting, is_tight
        )

    def _ridge(self, weights: Floats, slopes: Floats, is_stepping: bool, is_exact: bool) -> Floats:
        """Return what joins each level's weight on the diagonal."""
        model = self._model
        ridge = np.zeros(len(weights)) if model.ridge is None else model.ridge.copy()
        if model.held is not None:
            ridge[~np.isnan(model.held)] = _IMMOVABLE * weights.max()
        if is_stepping and not model.traits["is_power_link"]:
            # Where a level is far out its curvature has vanished, and would fling it further.
            parts = slice(0 if is_exact else model.run.n_first), slice(model.run.n_first, None)
            for own, longest in zip(parts, _LONGEST_MOVES, strict=True):
                ridge[own] = np.maximum(ridge[own], np.abs(slopes[own]) / longest - weights[own])
        return ridge

    def _measure_columns(self, spreads: Floats, weight: float) -> None:
        """A column is explained if the effects leave as little of it as of any other alias."""
        _, shifts, is_float32 = self._model.units
        norms = spreads + weight * shifts**2
        least = np.minimum(LEAST_OF_NORM**2 * norms, LEAST_OF_SPREAD**2 * spreads)
        roundings = np.where(is_float32, FLOAT32_ROUNDING, COLUMN_ROUNDING)
        self._spreads, self._least = spreads, np.maximum(least, roundings**2 * norms)

    def _goal(self, squares: Floats, is_tight: bool, weighting: Weighting) -> Goal:
        """A column's error counts against what is left of it, and the step's against its size."""
        size, model = self.size, self._model
        shares = self._is_column * (_TIGHT if is_tight else _LOOSE)
        shares[size] = _TIGHT if model.traits["is_quadratic"] else _LAST if is_tight else _LOOSE
        floor = np.full(len(shares), np.inf)
        floor[:size] = np.where(
            self._is_explained, self._least, _ROUNDING * np.abs(squares[:size]) + 1e-6 * self._least
        )
        if weighting in (Weighting.OBSERVED, Weighting.LARGER, Weighting.WORKING):
            floor[size] = _ROUNDING**1.25 * model.totals[4]
        totals = squares * self._is_column
        return Goal(lambda norms: shares * np.abs(totals - norms), floor)

"""Pictures of a Cox fit."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._errors import InputError
from lbcore._results.inference import normal_quantile
from lbcore._results.plots import HEIGHT, _literal, add_legend, new_axes
from lbcore._results.survival_bands import band_obstacle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lbcore._results.cox import CoxFit

_MOST_POINTS = 3000  # more cannot be told apart
_N_TICKS = 7


class ScaledResiduals(NamedTuple):
    """One coefficient's scaled Schoenfeld residuals, in order of time."""

    name: str
    estimate: float
    time: Floats
    position: Floats  # the transformed time
    values: Floats
    weights: Floats
    variance: float  # of one with a weight of 1


def plot_survival(
    fit: "CoxFit",
    X: Any,
    labels: Any,
    level: float | None,
    ax: "Axes | None",
    arguments: dict[str, Any],
) -> "Axes":
    """Draw a step curve for each row, in its band if the fit has them."""
    times = np.unique(fit._event_times)
    survival = fit.predict_survival(X, times, **arguments)
    if labels is None:
        labels = [f"row {i}" for i in range(len(survival))]
    elif isinstance(labels, str) or len(labels := list(labels)) != len(survival):
        raise InputError(f"labels must be a list with one for each of the {len(survival)} rows")
    if level is not None:
        normal_quantile(level)  # refuses a bad one
    ax = new_axes(ax, HEIGHT)
    start, ylabel = min(times[0], 0), "probability of survival"
    lines = [ax.step(np.append(start, times), np.append(1, s), where="post")[0] for s in survival]
    if level is not None and band_obstacle(fit) is None:
        times = times[_some(len(times))]
        bands = fit.predict_survival_interval(X, times, level=level, **arguments)
        for line, band in zip(lines, bands, strict=True):
            lower, upper = band.T
            ax.fill_between(
                times, lower, upper, step="post", color=line.get_color(), alpha=0.2, lw=0
            )
        ylabel += f", with {100 * level:g}% interval"
    add_legend(ax, lines, labels, None)
    ax.set(title=fit._title(), xlabel="time", ylabel=ylabel, ylim=(0, 1.02))
    return ax


def plot_schoenfeld(
    residuals: ScaledResiduals, transform: str, level: float, ax: "Axes | None"
) -> "Axes":
    """Draw the residuals, their trend with its band, and the constant estimate."""
    x, z, shown = residuals.position, normal_quantile(level), _some(len(residuals.time))
    grid, trend, errors = _smooth(residuals)
    ax = new_axes(ax, HEIGHT)
    ax.plot(x[shown], residuals.values[shown], "o", color="0.7", markersize=3, markeredgewidth=0)
    (line,) = ax.plot(grid, trend)
    limits = trend - z * errors, trend + z * errors
    ax.fill_between(grid, *limits, color=line.get_color(), alpha=0.25, lw=0, zorder=2)
    constant = ax.axhline(residuals.estimate, color="0.2", linewidth=1, ls="--")
    add_legend(ax, [line, constant], [f"trend ({100 * level:g}% band)", "estimate"], None)
    if transform != "identity":
        ticks = np.unique(x.searchsorted(np.linspace(x[0], x[-1], _N_TICKS)))
        ax.set_xticks(x[ticks], [f"{time:.4g}" for time in residuals.time[ticks]])
    ax.set(
        title="Scaled Schoenfeld residuals",
        xlabel="time" if transform == "identity" else f"time, on the {transform} scale",
        ylabel=f"coefficient of {_literal(residuals.name)}",
    )
    return ax


def _smooth(residuals: ScaledResiduals) -> tuple[Floats, Floats, Floats]:
    """A natural spline with four degrees of freedom, as in R: a grid, its values and errors."""
    low, high = residuals.position[[0, -1]]
    x, grid = (residuals.position - low) / ((high - low) or 1), np.linspace(0, 1, 100)
    basis, shown = _natural_basis(x), _natural_basis(grid)
    weighted = basis.T * residuals.weights
    inverse = np.linalg.pinv(weighted @ basis, 1e-12, hermitian=True)
    if np.count_nonzero(np.diff(x)) < 3:  # too few times to draw a curve between them
        grid = np.unique(x)
        shown = _natural_basis(grid)
    trend = shown @ inverse @ (weighted @ residuals.values)
    errors = np.sqrt(residuals.variance * np.sum(shown @ inverse * shown, axis=1))
    return low + (high - low) * grid, trend, errors


def _natural_basis(x: Floats) -> Floats:
    """For x from 0 to 1, with knots at the thirds."""
    knots = np.arange(3)[:, None] / 3
    cubes = np.maximum(x - knots, 0) ** 3 / (1 - knots)
    return np.column_stack([np.ones(len(x)), x, *(cubes[:2] - cubes[2])])


def _some(count: int) -> Any:
    """Evenly spread positions, from the first to the last."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(np.intp)

"""Pictures of what a regression predicts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._extras import import_extra
from lbcore._results.calibration import Groups
from lbcore._results.effect_curve import Curve
from lbcore._results.plots import _MOST_NAMES, HEIGHT, _literal, add_legend, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lbcore._results.linear import LinearFit

_MOST_CHARACTERS = 50  # of all the levels' names, side by side


def plot_effect(
    fit: "LinearFit", curve: Curve, column: str, level: float, ax: "Axes | None"
) -> "Axes":
    """Draw a line with a band, or for levels points with bars; one for each class."""
    ax, lines, n_outputs = new_axes(ax, HEIGHT), [], curve.means.shape[1]
    for k, means in enumerate(curve.means.T):
        if curve.is_discrete:
            x = np.arange(len(means)) + 0.4 * ((k + 0.5) / n_outputs - 0.5)
            lines += ax.plot(x, means, "o", markersize=5)
            if curve.limits is not None:
                ax.vlines(x, *curve.limits[..., k], color=lines[-1].get_color())
        else:
            lines += ax.plot(curve.points, means)
            if curve.limits is not None:
                (lower, upper), color = curve.limits[..., k], lines[-1].get_color()
                ax.fill_between(curve.points, lower, upper, color=color, alpha=0.2, linewidth=0)
    if curve.is_discrete and len(curve.points) <= _MOST_NAMES:
        labels = list(map(_literal, curve.points))
        is_crowded = len(labels) * max(map(len, labels)) > _MOST_CHARACTERS
        ax.set_xticks(range(len(labels)), labels, rotation=90 * is_crowded)
        ax.set_xlim(-0.5, len(labels) - 0.5)
    quantity = f"average {_outcome(fit)}"
    if not fit._has_mean:
        reference = curve.reference if curve.is_discrete else f"{curve.reference:.4g}"
        quantity = f"{fit._ratio_name()} against {_literal(reference)}"
        ticker = import_extra("matplotlib.ticker", "plotting", "plot")
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:.3g}")
        if np.ptp(np.log2(ax.get_ylim())) < 3:  # too few powers of 2 to read it by
            ax.yaxis.set_major_locator(ticker.MaxNLocator(6))
        ax.axhline(1, color="0.6", linewidth=0.8, zorder=0)
    interval = "" if curve.limits is None else f", with {100 * level:g}% interval"
    ax.set(title=fit._title(), xlabel=_literal(column), ylabel=quantity + interval)
    _name_classes(ax, fit, lines)
    return ax


def plot_calibration(
    fit: "LinearFit", outputs: list[Groups], level: float, ax: "Axes | None"
) -> "Axes":
    """Draw each group's observed mean over its expected one, and the line where they agree."""
    ax, lines = new_axes(ax, HEIGHT), []
    for groups in outputs:
        lines += ax.plot(groups.expected, groups.observed, "o", markersize=5)
        ax.vlines(groups.expected, *groups.limits, color=lines[-1].get_color(), linewidth=1)
    ax.axline((outputs[0].expected[0],) * 2, slope=1, color="0.6", linewidth=0.8, zorder=0)
    observed = "share" if getattr(fit, "classes", None) else "mean"
    ax.set(
        title=fit._title(),
        xlabel=f"predicted {_outcome(fit)}",
        ylabel=f"observed {observed}, with {100 * level:g}% interval",
    )
    _name_classes(ax, fit, lines)
    return ax


def _outcome(fit: "LinearFit") -> str:
    return "probability" if getattr(fit, "classes", None) else "mean"


def _name_classes(ax: Any, fit: "LinearFit", lines: list[Any]) -> None:
    if classes := fit._predicted_classes():
        add_legend(ax, lines, list(classes), "class")

"""Pictures of a fit, drawn with matplotlib."""

from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.schema import INTERCEPT
from lbcore._errors import InputError
from lbcore._extras import import_extra
from lbcore._results.fit import Fit
from lbcore._results.frame import estimate_columns
from lbcore._results.summary import _printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_NAMES = 60  # more would overlap
_MOST_IN_LEGEND = 12
_MOST_MARKERS = 50
HEIGHT = 4.2  # inches


def plot_coefficients(fit: Fit, level: float, ax: "Axes | None") -> "Axes":
    """Draw each estimate with its interval; classes lie side by side."""
    columns = estimate_columns(fit, level)
    shown = slice(fit._n_intercepts if fit.coef.size else 0, None)
    names, marks = fit.names[shown], fit._marks()
    shape = (-1, len(fit.names))
    is_estimated = np.reshape(columns["status"], shape) == "estimated"
    values = {
        heading: np.where(is_estimated, columns[heading].reshape(shape), np.nan)[:, shown]
        for heading in ("estimate", "lower", "upper")
        if heading in columns
    }
    classes, reference = fit._class_rows()
    series = [0] if fit.params.ndim == 1 else [k for k, c in enumerate(classes) if c != reference]
    height = 1.5 + min(len(names), _MOST_NAMES) * (0.15 + 0.08 * min(len(series), 4))
    ax = new_axes(ax, max(height, 2.5))
    ax.axvline(0, color="0.6", linewidth=0.8)
    _shade_terms(ax, fit)
    points = []
    for place, k in enumerate(series):
        y = np.arange(len(names)) + 0.6 * ((place + 0.5) / len(series) - 0.5)
        points += ax.plot(values["estimate"][k], y, "o", markersize=4)
        if "lower" in values:
            ax.hlines(y, values["lower"][k], values["upper"][k], color=points[-1].get_color())
    if len(names) <= _MOST_NAMES:
        labels = [f"{name} ({marks[name]})" if name in marks else name for name in names]
        ax.set_yticks(range(len(names)), map(_literal, labels))
    else:
        ax.set_ylabel(f"position, not counting the {INTERCEPT}" if shown.start else "position")
    if fit.params.ndim == 2:
        title = "class" if reference is None else f"against {_literal(reference)}"
        add_legend(ax, points, [classes[k] for k in series], title)
    interval = f", with {100 * level:g}% interval" if "lower" in values else ""
    ax.set(title=fit._title(), xlabel=f"estimate{interval}", ylim=(len(names) - 0.5, -0.5))
    return ax


def _shade_terms(ax: Any, fit: Fit) -> None:
    """Put a band behind each of a formula's terms that has several coefficients."""
    widths = fit._schema.terms.values() if fit._schema.formula else ()
    for first, stop in pairwise([0, *accumulate(widths)]):
        if stop - first > 1:
            ax.axhspan(first - 0.4, stop - 0.6, color="0.94", linewidth=0, zorder=0)


def plot_convergence(fit: Fit, ax: "Axes | None") -> "Axes":
    """Draw how far the objective was below its best at each step."""
    if fit.trace is None:
        raise InputError("this fit has no trace to plot; fit again with trace=True")
    objective = fit.trace.objective
    gaps = objective[np.isfinite(objective)].max(initial=-np.inf) - objective
    ax = new_axes(ax, HEIGHT)
    ax.set_yscale("log")
    marker = "o" if len(gaps) <= _MOST_MARKERS else None
    ax.plot(np.where(gaps > 0, gaps, np.nan), marker=marker, markersize=4, label=fit.method)
    ax.locator_params(axis="x", integer=True)
    ax.set(title=fit._title(), xlabel="step", ylabel="objective below its best value")
    ax.legend(title="method", frameon=False)
    return ax


def new_axes(ax: "Axes | None", height: float) -> "Axes":
    """Return those of a new figure, unless the caller gave some."""
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plotting", "plot")
    axes: Axes = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def add_legend(ax: Any, lines: list[Any], labels: list[Any], title: str | None) -> None:
    """Name the lines beside the axes, if they are few."""
    if 0 < len(lines) <= _MOST_IN_LEGEND:
        texts = list(map(_literal, labels))
        ax.legend(lines, texts, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _literal(label: object) -> str:
    """Text between dollar signs would be read as a formula."""
    return _printable(str(label)).replace("$", r"\$")

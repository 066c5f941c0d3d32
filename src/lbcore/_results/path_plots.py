"""Pictures of a path, with the penalty falling from left to right."""

from typing import TYPE_CHECKING

import numpy as np

from lbcore._results.path import Path
from lbcore._results.plots import HEIGHT, add_legend, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_N_NAMED = 10  # as many as there are colours
_N_COUNTS = 8


def plot_coefficients(path: Path, ax: "Axes | None") -> "Axes":
    """Name the coefficients that end largest; the rest are grey."""
    fit = path[0]
    is_slope = np.arange(fit.params.size) % len(fit.names) >= fit._n_intercepts
    curves, labels = path.params.reshape(len(path), -1), fit._row_labels()
    shown = np.flatnonzero(is_slope & curves.any(axis=0))
    shown = shown[np.argsort(-np.abs(curves[-1, shown]), kind="stable")]
    named = sorted(shown[:_N_NAMED], key=lambda j: -curves[-1, j])
    ax = new_axes(ax, HEIGHT)
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(path.penalties, curves[:, shown[_N_NAMED:]], color="0.8", linewidth=0.7)
    lines = ax.plot(path.penalties, curves[:, named])
    add_legend(ax, lines, [labels[j] for j in named], None)
    return _frame(path, ax, "coefficient")


def plot_cv(path: Path, ax: "Axes | None") -> "Axes":
    """Draw the loss in a band of one standard error."""
    loss, se = path._validation()
    ax = new_axes(ax, HEIGHT)
    (line,) = ax.plot(path.penalties, loss)
    ax.fill_between(path.penalties, loss - se, loss + se, color=line.get_color(), alpha=0.2, lw=0)
    lines, labels = _frame(path, ax, "held-out loss per row").get_legend_handles_labels()
    add_legend(ax, lines, labels, None)
    return ax


def _frame(path: Path, ax: "Axes", ylabel: str) -> "Axes":
    """Add the scales, the number of coefficients in use, and cross-validation's choices."""
    ax.set(xscale="log", xlabel="penalty", ylabel=ylabel, title=path[0]._title())
    ax.xaxis.set_inverted(True)
    if path.cv_loss is not None:
        choices = (("one standard error", path.one_se_index, ":"), ("best", path.best_index, "--"))
        for label, index, style in choices:
            ax.axvline(path.penalties[index], color="0.3", linewidth=1, ls=style, label=label)
    places = np.unique(np.linspace(0, len(path) - 1, _N_COUNTS).round().astype(int))
    top = ax.secondary_xaxis("top", xlabel="coefficients that are not zero")
    top.set_xticks(path.penalties[places], [f"{np.count_nonzero(path[i].coef)}" for i in places])
    top.minorticks_off()
    return ax

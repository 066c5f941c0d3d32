"""The average prediction as one column varies, with its confidence limits."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.blocks import Change
from lbcore._data.inputs import Discrete, inputs_of
from lbcore._data.labels import find_level
from lbcore._data.options import finite_numbers
from lbcore._data.vectors import Levels
from lbcore._errors import InputError, listing
from lbcore._links import LINKS
from lbcore._results.averages import Averager, BlockSums
from lbcore._results.delta import Covariance
from lbcore._results.inference import two_sided_quantile

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit

_N_POINTS = 41


class Curve(NamedTuple):
    """A model that has no mean gives ratios to the prediction at `reference`."""

    points: Levels
    is_discrete: bool
    means: Floats  # points by outputs
    limits: Floats | None  # lower and upper, each laid out as `means`
    reference: Any


def effect_curve(
    fit: "LinearFit", averager: Averager, column: Any, values: Any, level: float
) -> Curve:
    """Set the column to each value in every row, and average."""
    quantile = two_sided_quantile(level, fit._t_freedom())
    if not isinstance(column, str) or column not in fit._schema.columns:
        raise InputError(
            f"column={column!r:.60} is not one of the fit's; use {listing(fit._schema.columns)}"
        )
    own = next((each for each in inputs_of(fit._schema) if each.name == column), None)
    if is_discrete := isinstance(own, Discrete):
        places = _chosen_levels(own, values)
        points, reference = tuple(own.levels[k] for k in places), own.levels[0]
        settings = [own.change.values[k] for k in (*places, 0)]
    else:
        points, reference = _grid(averager, column, values)
        settings = [*points, reference]
    change = Change(column, tuple(settings[:-1] if fit._has_mean else settings))
    means, gradients = averager.average([partial(BlockSums.means, change=change)])
    gradients = gradients.reshape(*means.shape, -1 if gradients.size else 0)
    with np.errstate(all="ignore"):
        if not fit._has_mean:
            by_log, means = gradients / means[..., None], means[:-1] / means[-1]
            gradients = (by_log[:-1] - by_log[-1]) * means[..., None]
        limits = None
        if fit.cov is not None:
            limits = _limits(fit, means, quantile * Covariance(fit).standard_errors(gradients))
    return Curve(points, is_discrete, means, limits, reference)


def _chosen_levels(own: Discrete, values: Any) -> list[int]:
    if len(own.levels) < 2:
        raise InputError(f"column {own.name!r} has one level, and so no effect; choose another")
    if values is None:
        return list(range(len(own.levels)))
    places = [find_level(label, own.levels) for label in np.ravel(np.array(values, object))]
    if min(places, default=-1) < 0:
        raise InputError(f"values must be levels of {own.name!r}; use {listing(own.levels)}")
    return places


def _grid(averager: Averager, column: str, values: Any) -> tuple[Levels, float]:
    """The numbers to try, and the column's median."""
    table = averager.source.table
    position = table.schema.columns.index(column)
    if all(isinstance(part, np.ndarray | tuple) for part in table.parts):
        own = list(table.vectors())[position].values
    else:
        own = cast(Any, table.parts[0])[:, [position]].toarray()[:, 0]
    own = own[np.isfinite(own) & (averager.weights > 0)].astype(np.float64)
    if values is None and len(own) and own.min() < own.max():
        values = np.linspace(own.min(), own.max(), _N_POINTS)
    if values is None or not (grid := np.unique(finite_numbers("values", values))).size:
        raise InputError(f"column {column!r} has no range in X; pass the numbers to try as values=")
    return tuple(grid.tolist()), float(np.median(own if len(own) else grid))


def _limits(fit: "LinearFit", means: Floats, half_width: Floats) -> Floats:
    """A bounded mean has them on the scale of log odds or of logs, so that they keep in bounds."""
    kernels, steps = LINKS[fit._link].kernels, np.array([-half_width, half_width])
    if kernels.gives_probability:
        limits = means / (means + (1 - means) * np.exp(-steps / (means * (1 - means))))
    else:
        limits = means * np.exp(steps / means) if kernels.is_log else means + steps
    return np.where(steps == 0, means, limits)

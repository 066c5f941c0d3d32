"""Pointwise intervals for a Cox fit's survival curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.objectives.links import IDENTITY
from lbcore._core.scoring.predict import predict
from lbcore._data.arrays import Array, Floats
from lbcore._data.options import read_threads
from lbcore._data.scoring import read_new_rows
from lbcore._errors import InputError, listing

if TYPE_CHECKING:
    from lbcore._results.cox import CoxFit

_COLUMNS_AT_ONCE = 16


def band_obstacle(fit: "CoxFit") -> str | None:
    """Say why a fit has no bands."""
    if fit.infinite:
        return f"the estimates for {listing(fit.infinite)} are infinite; {fit._separation_remedy}"
    if fit.cov is None:
        remedy = 'with cov="model"' if fit._l1 is None else "without l1"
        return f"it has no covariance; fit again {remedy}"
    if unmeasured := fit._unmeasured():
        return f"{listing(unmeasured)} have no standard errors; fit again without them"
    if fit._knots is None:
        return (
            "it lacks the variance of its baseline hazard, as do fits that were saved by an "
            "earlier release, were taken from a batch, or have very many small strata; "
            "fit it again with fit_cox"
        )
    return None


def require_bands(fit: "CoxFit") -> None:
    """Refuse a fit that has none."""
    fit._require_valid()
    if cause := band_obstacle(fit):
        raise InputError(f"this fit has no survival intervals, since {cause}")


def log_hazard_variances(
    fit: "CoxFit", X: Any, places: Array, strata: Array, reading: dict[str, Any]
) -> Floats:
    """Return rows by times. `places` has positions in the baseline, as strata by times, and
    `strata` has each row's row of that."""
    own, means = _at_places(fit, places)
    variances: Floats = own[strata]
    if not (variances.size and fit.params.size):
        return variances
    threads = read_threads(reading["threads"])
    reading = reading | {"threads": threads}
    table, _ = read_new_rows(X, fit._schema, **reading)
    root = _root(np.nan_to_num(np.asarray(fit.cov)))
    means = means @ root.T
    variances += np.square(means).sum(axis=2)[strata]
    groups: list[Any] = [slice(None)]
    if len(places) > 1:
        groups = np.split(np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1])
    for first in range(0, len(root), _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        z = predict(table.parts, root[some], -root[some] @ fit._reference, None, IDENTITY, threads)
        variances += np.einsum("ij,ij->i", z, z)[:, None]
        for mean, rows in zip(means, groups, strict=True):
            variances[rows] -= np.einsum("ij,tj->it", z[rows], 2 * mean[:, some])
    return np.maximum(variances, 0, out=variances)


def survival_limits(log_hazard: Floats, variances: Floats, z: float) -> Floats:
    """The interval is symmetric in the cumulative hazard, and cut off at a survival of 1."""
    reach = z * np.sqrt(variances)
    with np.errstate(all="ignore"):
        limits = np.stack((np.log1p(reach), np.log1p(-np.minimum(reach, 1))), axis=-1)
        limits += log_hazard[..., None]
        np.negative(np.exp(limits, out=limits), out=limits)
        result: Floats = np.exp(limits, out=limits)
    return result


def _at_places(fit: "CoxFit", places: Array) -> tuple[Floats, Floats]:
    """Between knots, the variance and the means are linear in the log cumulative hazard."""
    knots, logs = np.array(fit._knots), fit._log_hazard
    after = knots.searchsorted(np.maximum(places, 0))
    before = np.where(knots[after] > places, np.maximum(after - 1, 0), after)
    gap = logs[knots[after]] - logs[knots[before]]
    back = np.where(gap > 0, logs[knots[after]] - logs[places], 0) / np.where(gap > 0, gap, 1)
    variances, means = np.asarray(fit._knot_variances), np.asarray(fit._knot_means)
    return (
        variances[after] + back * (variances[before] - variances[after]),
        means[after] + back[..., None] * (means[before] - means[after]),
    )


def _root(cov: Floats) -> Floats:
    """A matrix R for which R'R is the covariance, which may be singular."""
    errors = np.sqrt(cov.diagonal())
    units = np.where(errors > 0, errors, 1)
    values, vectors = np.linalg.eigh(cov / units / units[:, None])
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T * errors)

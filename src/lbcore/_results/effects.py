"""Average marginal effects, with errors by the delta method."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.inputs import Discrete, Numeric, inputs_of
from lbcore._results.averages import Averager, BlockSums, Sums
from lbcore._results.delta import Covariance
from lbcore._results.effect_table import MarginalEffects

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit


def marginal_effects(fit: "LinearFit", averager: Averager) -> MarginalEffects:
    """A numeric column has a slope, and each level a difference from the reference."""
    inputs = [i for i in inputs_of(fit._schema) if isinstance(i, Numeric) or len(i.levels) > 1]
    requests: list[Any] = [BlockSums.unit_slopes]
    for each in inputs:
        if isinstance(each, Discrete):
            requests.append(partial(BlockSums.means, change=each.change))
        elif each.place is None:
            requests.append(partial(BlockSums.slope, column=each.name))
    averages, coef = averager.average(requests), averager.source.coef
    units = Sums(*(array[: len(coef)] for array in averages))
    rest = map(Sums, *(array[len(coef) :] for array in averages))
    names, effects = [], []
    absent = {fit._schema.all_levels[place] for place in fit._absent or ()}
    for each in inputs:
        if isinstance(each, Numeric):
            names.append(each.name)
            effects.append(
                next(rest) if each.place is None else _bare(fit, coef, units, each.place)
            )
            continue
        reference = next(rest)
        for label, own in zip(each.levels[1:], rest, strict=False):
            names.append(f"{each.name}[{label}]")
            effects.append(Sums(own.values - reference.values, own.gradients - reference.gradients))
            if absent & {(each.name, label), (each.name, each.levels[0])}:
                effects[-1].values[:] = np.nan  # only other problems of its batch had the level
    return _table(fit, names, effects)


def _bare(fit: "LinearFit", coef: Floats, units: Sums, place: int) -> Sums:
    """The effect of a column that only multiplies its coefficients."""
    gradients = np.einsum("m,mklj->klj", coef[:, place], units.gradients)
    if gradients.size:
        gradients[:, :, fit._n_intercepts + place] += units.values.T
    return Sums(coef[:, place] @ units.values, gradients)


def _table(fit: "LinearFit", names: list[str], effects: list[Sums]) -> MarginalEffects:
    classes = fit._predicted_classes()
    n_outputs = len(classes) or 1
    estimates = np.reshape([effect.values for effect in effects], (len(names), n_outputs))
    if aliased := set(fit.aliased):  # their 0 is a convention, not an estimate
        estimates[np.array([name in aliased for name in names]) | ~estimates.any(axis=1)] = np.nan
    shape, se = (n_outputs, len(names)) if classes else (len(names),), None
    if fit.cov is not None:
        gradients = np.reshape([e.gradients for e in effects], (*estimates.shape, fit.params.size))
        errors = Covariance(fit).standard_errors(gradients)
        se = np.where(np.isnan(estimates), np.nan, errors).T.reshape(shape)
    return MarginalEffects(
        names=tuple(names),
        estimates=estimates.T.reshape(shape),
        se=se,
        classes=classes or None,
        _t_freedom=fit._t_freedom(),
    )

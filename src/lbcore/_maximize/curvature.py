"""Newton's direction at a point, and the directions along which concavity is in doubt."""

import math
from typing import NamedTuple

import numpy as np

from lbcore._inputs.arrays import Floats
from lbcore._maximize.function import Evaluation, Function, dot

# Beyond this many parameters, differences do not form the whole Hessian.
_MOST_DIFFERENCED = 100
# Beside the greatest curvature, one this small cannot be told from zero.
_EXACT_RESOLUTION = 1e-13
_DIFFERENCE_RESOLUTION = 1e-9
_SQUARED_RESIDUAL = 1e-10
_LEAST_PRODUCTS = 1000
_SEARCH_PRODUCTS = 200
_RANDOM_DIRECTIONS = 4
# Conjugate gradients stop early once they have found this many times the gain that matters.
_AMPLE = 1e4


class Survey(NamedTuple):
    newton: Floats  # within the directions of plainly positive curvature
    doubtful: list[Floats]


def survey(function: Function, here: Evaluation, tol: float) -> Survey:
    """Use the caller's Hessian if there is one, and otherwise differences of the gradient."""
    rng = np.random.default_rng(0)
    if here.curvature is not None:
        return _by_spectrum(here.curvature, here.gradient, _EXACT_RESOLUTION, rng)
    if function.size <= _MOST_DIFFERENCED:
        matrix = np.array([function.curvature_times(here, axis) for axis in np.eye(function.size)])
        matrix = np.where(np.isfinite(matrix), matrix, 0)
        return _by_spectrum((matrix + matrix.T) / 2, here.gradient, _DIFFERENCE_RESOLUTION, rng)
    limit = max(_LEAST_PRODUCTS, function.size)
    found = _by_products(function, here, here.gradient, limit, _AMPLE * tol)
    if found.doubtful or dot(here.gradient, found.newton) > 2 * tol:
        return found
    # The gradient has no part along the way out of a saddle, but a random vector has.
    probe = rng.standard_normal(function.size)
    doubtful = _by_products(function, here, probe, _SEARCH_PRODUCTS, math.inf).doubtful
    return Survey(found.newton, doubtful)


def _by_spectrum(
    matrix: Floats, gradient: Floats, resolution: float, rng: np.random.Generator
) -> Survey:
    units = np.sqrt(np.abs(matrix.diagonal()))
    units = np.where(units > 1e-100, units, 1)
    values, vectors = np.linalg.eigh(matrix / units / units[:, None])
    is_firm = values > resolution * np.abs(values).max()
    axes = vectors / units[:, None]
    firm, weak = axes[:, is_firm], axes[:, ~is_firm]
    newton = firm @ (gradient @ firm / values[is_firm])
    if is_firm.all():
        return Survey(newton, [])
    blends = rng.standard_normal((_RANDOM_DIRECTIONS * (weak.shape[1] > 1), weak.shape[1]))
    return Survey(newton, [weak[:, 0], weak @ (gradient @ weak), *(blends @ weak.T)])


def _by_products(
    function: Function, here: Evaluation, target: Floats, limit: int, enough: float
) -> Survey:
    """Conjugate gradients, which meet a direction without curvature if the target holds one."""
    solution = np.zeros(function.size)
    residual = search = target
    first = left = dot(target, target)
    greatest = 0.0
    for _ in range(limit):
        if not left > _SQUARED_RESIDUAL * first or dot(target, solution) > 2 * enough:
            break
        product = function.curvature_times(here, search)
        bend = dot(search, product)
        greatest = max(greatest, bend / dot(search, search))
        if not bend > _DIFFERENCE_RESOLUTION * greatest * dot(search, search):
            return Survey(solution, [search])
        solution = solution + left / bend * search
        residual = residual - left / bend * product
        before, left = left, dot(residual, residual)
        search = residual + left / before * search
    return Survey(solution, [])

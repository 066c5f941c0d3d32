"""Newton's direction at a point, and the directions along which concavity is in doubt."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._drivers.maximize.function import Evaluation, Function, dot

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
# Over a move of 1 + |params|, an asymptote bends by less than this many times the gain left.
_SLIGHT_BEND = 1e5
_LEAST_FLAT_PART = 1e-3


class Survey(NamedTuple):
    newton: Floats  # within the directions of plainly positive curvature
    doubtful: Iterable[Floats]


def survey(function: Function, here: Evaluation, tol: float, negligible: float) -> Survey:
    """Use the caller's Hessian if there is one, and otherwise differences of the gradient.

    A change in value of `negligible` may have gone unnoticed on the way here.
    """
    rng = np.random.default_rng(0)
    matrix, resolution = here.curvature, _EXACT_RESOLUTION
    if matrix is None and function.size <= _MOST_DIFFERENCED:
        rows = np.array([function.curvature_times(here, axis) for axis in np.eye(function.size)])
        rows = np.where(np.isfinite(rows), rows, 0)
        matrix, resolution = (rows + rows.T) / 2, _DIFFERENCE_RESOLUTION
    if matrix is not None:
        found = _by_spectrum(matrix, here.gradient, resolution, rng)
        flat_parts = _flat_parts_by_spectrum(matrix, here)
    else:
        limit = max(_LEAST_PRODUCTS, function.size)
        found = _by_products(function, here, here.gradient, limit, _AMPLE * tol)
        if not found.doubtful:
            if dot(here.gradient, found.newton) > 2 * tol:
                return found
            # The gradient has no part along the way out of a saddle, but a random vector has.
            probe = rng.standard_normal(function.size)
            doubtful = _by_products(function, here, probe, _SEARCH_PRODUCTS, math.inf).doubtful
            found = Survey(found.newton, doubtful)
        flat_parts = _flat_parts_by_products(function, here)
    loose = (way for way, bend in flat_parts if bend < _SLIGHT_BEND * negligible)
    return Survey(found.newton, chain(found.doubtful, loose))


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
    least = _SQUARED_RESIDUAL * dot(target, target)
    for solution, residual, flat in islice(_conjugate(function, here, target), limit + 1):
        if flat is not None:
            return Survey(solution, [flat])
        if not dot(residual, residual) > least or dot(target, solution) > 2 * enough:
            break
    return Survey(solution, [])


def _conjugate(
    function: Function, here: Evaluation, target: Floats
) -> Iterator[tuple[Floats, Floats, Floats | None]]:
    """Yield each solution and its residual; the last with a flat direction, if one is met."""
    solution = np.zeros(function.size)
    residual = search = target
    left = dot(target, target)
    greatest = 0.0
    yield solution, residual, None
    while left > 0:
        product = function.curvature_times(here, search)
        bend = dot(search, product)
        greatest = max(greatest, bend / dot(search, search))
        if not bend > _DIFFERENCE_RESOLUTION * greatest * dot(search, search):
            yield solution, residual, search
            return
        solution = solution + left / bend * search
        residual = residual - left / bend * product
        before, left = left, dot(residual, residual)
        search = residual + left / before * search
        yield solution, residual, None


# A climb towards an asymptote leaves large parameters that the curvature does not hold in place.
# A flat part is the parameters less their firmly held part, with its bend over a unit move.


def _flat_parts_by_spectrum(matrix: Floats, here: Evaluation) -> Iterator[tuple[Floats, float]]:
    units = 1 + np.abs(here.params)
    with np.errstate(over="ignore"):
        scaled = matrix * units * units[:, None]
    if not np.isfinite(scaled).all():
        return
    values, vectors = np.linalg.eigh(scaled)
    shares = here.params / units @ vectors
    flat_parts, bends = (vectors * shares).cumsum(axis=1).T * units, (values * shares**2).cumsum()
    for flat_part, bend in zip(flat_parts[::-1], bends[::-1].tolist(), strict=True):
        yield flat_part, _per_unit_move(here, flat_part, bend)


def _flat_parts_by_products(function: Function, here: Evaluation) -> Iterator[tuple[Floats, float]]:
    """Conjugate gradients take the firmest parts away first, so the flattest remainder is kept."""
    if not here.params.any():
        return
    pull = function.curvature_times(here, here.params)
    flattest = whole = here.params, _per_unit_move(here, here.params, dot(here.params, pull))
    yield whole
    for held, residual, _ in islice(_conjugate(function, here, pull), _SEARCH_PRODUCTS):
        flat_part = here.params - held
        if here.length_of(flat_part) < _LEAST_FLAT_PART:
            break
        if (bend := _per_unit_move(here, flat_part, dot(flat_part, residual))) < flattest[1]:
            flattest = flat_part, bend
    if flattest is not whole:
        yield flattest


def _per_unit_move(here: Evaluation, flat_part: Floats, bend: float) -> float:
    length = here.length_of(flat_part)
    return bend / length**2 if length >= _LEAST_FLAT_PART else math.inf

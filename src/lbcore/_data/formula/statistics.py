"""What a transform learns from the training data: centres, ranges, knots and recurrences.

As in R, that is from every row in which its own argument has a value.
"""

import math
from collections.abc import Callable
from functools import partial
from operator import add
from typing import NamedTuple

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.formula.evaluation import apply_coding
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import Node
from lbcore._data.formula.terms import Polynomial, Steps
from lbcore._data.formula.values import Values

# A polynomial whose norm is less, beside the first one's, is only rounding. The tolerance is R's.
_LEAST_NORM = 1e-7


class Sample(NamedTuple):
    """The values of a function's argument, wherever the rows are."""

    source: Source
    steps: Steps
    node: Node

    def count_and_mean(self) -> tuple[float, float]:
        """Return how many values there are, and their mean."""
        count, total = self._reduce(_count_and_sum, add).tolist()
        return count, total / count

    def root_mean_square(self, center: float) -> float:
        """About the mean, this is the standard deviation."""
        count, squares = self._reduce(partial(_count_and_squares, center), add).tolist()
        return math.sqrt(squares / max(count - 1, 1))

    def extremes(self) -> tuple[float, float]:
        """Return the least value and the greatest."""
        negative, high = self._reduce(_negative_least_and_greatest, np.maximum).tolist()
        return -negative, high

    def quantiles(self, count: int, low: float, high: float) -> Floats:
        """Return so many, evenly spaced, of the values from `low` to `high`: R's type 7."""
        shares = np.arange(1, count + 1) * (1 / (count + 1))
        places = np.empty(count)

        def ranks(n_values: int) -> Array:
            if not n_values:
                raise self.node.error("no value lies between the boundary knots; widen them")
            places[:] = 1 + (n_values - 1) * shares
            return np.append(np.floor(places), np.ceil(places)).astype(np.intp) - 1

        below, above = self.source.order_statistics(self.steps, low, high, ranks).reshape(2, -1)
        weight = places - np.floor(places)
        return np.where(below == above, below, (1 - weight) * below + weight * above)

    def orthogonal_polynomials(self, degree: int) -> Polynomial:
        """Stieltjes's procedure: each pass finds one polynomial's norm, and the next's centre."""
        count, mean = self.count_and_mean()
        centers, norms = [mean], [math.sqrt(count)]
        for _ in range(degree):
            unscaled = Polynomial(tuple(centers), (*norms, 1.0))
            squares, moment = self._reduce(partial(_weighted_moments, unscaled), add).tolist()
            norms.append(math.sqrt(squares))
            if norms[-1] <= max(_LEAST_NORM * norms[1], 4 * math.ulp(mean)):
                raise self.node.error(
                    f"this has too few distinct values for a polynomial of degree {degree}; "
                    "lower the degree"
                )
            centers.append(mean + moment / squares)
        return Polynomial(tuple(centers[:-1]), tuple(norms))

    def _reduce(
        self, work: Callable[[Values], Floats], merge: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        found = self.source.reduce(self.steps, work, merge)
        if found is None:
            raise self.node.error("this has a finite value in no row; correct it, or the data")
        if not np.isfinite(found).all():
            raise self.node.error("this has values so large that sums overflow; rescale it")
        return found


def _count_and_sum(values: Values) -> Floats:
    return np.array([values.size(), values.total(values.x)])


def _count_and_squares(center: float, values: Values) -> Floats:
    return np.array([values.size(), values.total(np.square(values.x - center))])


def _negative_least_and_greatest(values: Values) -> Floats:
    return np.array([-values.x.min(), values.x.max()])


def _weighted_moments(polynomial: Polynomial, values: Values) -> Floats:
    squares = np.square(apply_coding(polynomial, values.x)[-1])
    moments = squares * (values.x - polynomial.centers[0])
    return np.array([values.total(squares), values.total(moments)])

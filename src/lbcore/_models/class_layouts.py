"""The layouts of a model whose `params` have a row for each class."""

from typing import Any

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._models.layout import Layout

_BLOCK_ENTRIES = 1 << 20


def reference_first(n_classes: int, reference: int) -> Array:
    """Return the classes in the objective's order."""
    return np.array([reference, *range(reference), *range(reference + 1, n_classes)])


class ReferenceLayout(Layout):
    """The objective has a row of differences from the reference for each other class.

    If `centered`, no class is the fit's reference: each column of `params` sums to zero.
    """

    def __init__(self, order: Array, *, centered: bool) -> None:
        self._order, self._centered, self.n_predictors = order, centered, len(order) - 1

    def fields(self) -> dict[str, Any]:
        return {"reference": None} if self._centered else {}

    def flatten(self, params: Floats) -> Floats:
        differences: Floats = params[self._order[1:]] - params[self._order[0]]
        return differences.ravel()

    def params(self, flat: Floats) -> Floats:
        differences = flat.reshape(*flat.shape[:-1], self.n_predictors, -1)
        rows = np.zeros((*flat.shape[:-1], len(self._order), differences.shape[-1]))
        rows[..., self._order[1:], :] = differences
        if self._centered:
            rows -= rows.mean(axis=-2, keepdims=True)
        return rows

    def covariance(self, flat: Floats) -> Floats:
        """`flat` may be a stack of matrices."""
        for _ in range(2):
            flat = self.params(flat).reshape(*flat.shape[:-1], -1).swapaxes(-1, -2)
        return np.ascontiguousarray(flat)

    def packed_covariances(self, flat: Floats, width: int) -> Floats:
        size = self.n_predictors * width
        own, lower = np.tril_indices(size), np.tril_indices(size + width)
        packed = np.empty((len(flat), len(lower[0])))
        step = max(1, _BLOCK_ENTRIES // (size + width) ** 2)
        for start in range(0, len(flat), step):
            block = flat[start : start + step]
            full = np.empty((len(block), size, size))
            full[:, own[0], own[1]] = full[:, own[1], own[0]] = block
            packed[start : start + step] = self.covariance(full)[:, lower[0], lower[1]]
        return packed


class SymmetricLayout(Layout):
    """The objective has a row for every class. Columns without an L1 term are made to sum to 0."""

    def __init__(self, order: Array, l1: Floats, intercept: bool) -> None:
        self._order, self.n_predictors = order, len(order)
        self._is_smooth = np.concatenate((np.ones(int(intercept), np.bool_), l1 == 0))

    def fields(self) -> dict[str, Any]:
        return {"reference": None}

    def flatten(self, params: Floats) -> Floats:
        return params.take(self._order, axis=0).ravel()

    def params(self, flat: Floats) -> Floats:
        by_class = flat.reshape(*flat.shape[:-1], self.n_predictors, -1)
        rows: Floats = by_class.take(self._order.argsort(), axis=-2)
        rows[..., self._is_smooth] -= rows[..., self._is_smooth].mean(axis=-2, keepdims=True)
        return rows

"""x'Vx for each of a few rows. A factor's entries of V are looked up, however many its levels."""

from collections.abc import Sequence

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.pieces import Piece, times


class QuadraticRows:
    """Rows whose columns are counted with the intercept, if they have one."""

    def __init__(self, pieces: Sequence[Piece], n_rows: int, has_intercept: bool) -> None:
        self._first, self._numeric = int(has_intercept), [p for p in pieces if not p.is_coded]
        stretches = [
            np.arange(p.columns.start, p.columns.stop) + self._first for p in self._numeric
        ]
        self._places = np.concatenate([np.arange(self._first), *stretches])
        self._numbers = np.hstack(
            [np.ones((n_rows, self._first)), *map(Piece.matrix, self._numeric)]
        )
        # A place and a value in each row; at a reference level the value is 0.
        self._slots: list[tuple[Array, Floats]] = []
        for piece in pieces:
            if piece.is_coded and piece.part.n_levels > 1:
                codes = np.atleast_2d(piece.part.codes)
                values = np.where(codes > 0, getattr(piece.part, "values", 1.0), 0.0)
                places = np.maximum(codes - 1, 0, dtype=np.intp) + (self._first + piece.first)
                self._slots += zip(places, values, strict=True)

    def forms(self, matrix: Floats) -> Floats:
        """Return x'Vx for any square matrix V."""
        n_rows, own = len(self._numbers), matrix[self._places]
        if not matrix.any():  # as for a reference class
            return np.zeros(n_rows)
        products = times(self._numeric, own[:, self._first :], n_rows).T
        if self._first:
            products += own[:, 0]
        forms = np.zeros(n_rows)
        both_ways = own.T + matrix[:, self._places] if self._slots else own
        for places, values in self._slots:
            products += values[:, None] * both_ways[places]
            forms += values * sum(matrix[places, at] * others for at, others in self._slots)
        forms += np.einsum("ij,ij->i", products, self._numbers)
        return forms

    def squares(self, weights: Floats) -> Floats:
        """Return each row's `sum_of_squares`."""
        sums = sum_of_squares(self._numbers, weights[self._places])
        for places, values in self._slots:
            sums += np.where(values == 0, 0, values * values * weights[places])
        return sums


def sum_of_squares(rows: Floats, weights: Floats) -> Floats:
    """Weigh each row's squares. A weight of NaN spoils only the rows that are not 0 there."""
    is_blank = np.isnan(weights)
    sums: Floats = np.einsum("ij,j->i", np.square(rows), np.where(is_blank, 0, weights))
    sums[rows[:, is_blank].any(axis=1)] = np.nan
    return sums

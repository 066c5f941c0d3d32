"""Products with a few rows of a design, held as parts that each know their first column."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.objectives.links import IDENTITY, LinkKernels
from lbcore._core.scoring.column_sums import column_sums
from lbcore._core.scoring.predict import predict
from lbcore._data.arrays import Array, Floats
from lbcore._data.table import Factor, FactorTimesNumbers, Part


class Piece(NamedTuple):
    """Some columns, counted without the intercept. Pieces that overlap add up."""

    first: int
    part: Any

    @property
    def columns(self) -> slice:
        """Where its coefficients are."""
        width = self.part.n_levels - 1 if self.is_coded else self.part.shape[1]
        return slice(self.first, self.first + width)

    @property
    def is_coded(self) -> bool:
        """Whether it is a factor, perhaps times numbers."""
        return isinstance(self.part, Factor | FactorTimesNumbers)

    def matrix(self) -> Array:
        """Return numeric columns as an array."""
        return self.part if isinstance(self.part, np.ndarray) else np.asarray(self.part.toarray())


def side_by_side(parts: Sequence[Part]) -> list[Piece]:
    """Place each part after the one before."""
    pieces: list[Piece] = []
    for part in parts:
        pieces.append(Piece(pieces[-1].columns.stop if pieces else 0, part))
    return pieces


def times(pieces: Sequence[Piece], coef: Floats, n_rows: int) -> Floats:
    """Return X times each row of `coef`, as outputs by rows; NaN where that is not finite."""
    own = [coef[:, piece.columns] for piece in pieces]
    if not any(each.size for each in own):
        return np.zeros((len(coef), n_rows))
    parts, joined = [piece.part for piece in pieces], own[0] if len(own) == 1 else np.hstack(own)
    return predict(parts, joined, np.zeros(len(coef)), None, IDENTITY, 1).T


def add_transposed(pieces: Sequence[Piece], vectors: Floats, sums: Floats) -> None:
    """Add X'v, for each of the `vectors`, to a row of `sums`."""
    for piece in pieces:
        if (own := sums[:, piece.columns]).size:
            own += column_sums([piece.part], vectors)


def means_of(linear: Floats, link: LinkKernels) -> Floats:
    """Apply a link to linear predictors, which are outputs by rows."""
    n_outputs, n_rows = linear.shape
    nothing, zeros = [np.zeros((n_rows, 1), np.uint8)], np.zeros((n_outputs, 1))
    return np.ascontiguousarray(predict(nothing, zeros, zeros[:, 0], linear.T, link, 1).T)

"""Averages over rows of the mean and of its slopes, with their gradients by the parameters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Floats, first_row
from lbcore._data.blocks import Change
from lbcore._data.options import check_choice
from lbcore._data.pieces import Piece, add_transposed
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results.row_pass import RowOptions, RowPass, Scored

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit


class Sums(NamedTuple):
    """A value for each output, and its gradient; without a covariance that has no columns."""

    values: Floats
    gradients: Floats  # outputs by the shape of `params` as a matrix


class Averager:
    """Averages a model over the rows of X. Incomplete rows are refused or left out."""

    def __init__(
        self, fit: "LinearFit", X: Any, options: RowOptions, weights: Any, frequencies: Any
    ) -> None:
        check_choice("missing", options.missing, ("raise", "drop"))
        check_choice("unseen", options.unseen, ("raise", "reference"))
        self.drops = options.missing == "drop"
        with dropping_as_remedy():
            self.source = RowPass(
                fit, X, options._replace(missing="nan") if self.drops else options
            )
            self.weights = row_weights(self.source, weights=weights, frequencies=frequencies)

    def average(self, requests: Sequence[Callable[["BlockSums"], Iterator[Sums]]]) -> Sums:
        """Return the averages of all that the requests yield, stacked along a first axis."""
        source, n_outputs = self.source, len(self.source.fit._predicted_classes()) or 1

        def work(scored: Scored) -> tuple[float, Floats, Floats] | None:
            weights = np.where(scored.is_blank, 0, self.weights[scored.rows])
            if source.exposure is not None:
                weights[np.isnan(source.exposure[scored.rows])] = 0
            if not (is_used := weights > 0).all():
                if not is_used.any():
                    return None
                scored = source.score(scored.rows.start + np.flatnonzero(is_used))
            sums = source.fit._block_sums(source, scored, weights[is_used])
            values, gradients = zip(*(s for ask in requests for s in ask(sums)), strict=True)
            return weights[is_used].sum(), np.array(values), np.array(gradients)

        total: Any = None
        numbers_per_row = min(len(source.table.schema.columns), 64) + 4 * n_outputs * len(
            source.coef
        )
        with dropping_as_remedy(), np.errstate(all="ignore"):
            for own in filter(None, source.map(work, numbers_per_row)):
                total = own if total is None else [a + b for a, b in zip(total, own, strict=True)]
        if total is None:
            raise InputError("X has no complete rows with any weight to average over; pass some")
        return Sums(total[1] / total[0], total[2] / total[0])


class BlockSums:
    """One block's share of each average."""

    def __init__(self, source: RowPass, scored: Scored, weights: Floats) -> None:
        self._source, self._scored, self._link = source, scored, LINKS[source.fit._link]
        exposure = source.exposure
        self._weights = weights if exposure is None else weights * exposure[scored.rows]
        self._means = source.fit._means(scored.linear)
        self._jacobian = self._jacobian_at(scored.linear, self._means)

    def means(self, change: Change) -> Iterator[Sums]:
        """Yield the mean with every row at each of the values."""
        source, block = self._source, self._scored.block
        rest = block.without(change.target)
        base = source.linear(block, rest) + source.constants(self._scored.rows)
        for value in change.values:
            own = block.changed(change.target, value)
            linear = base + source.linear(block, own)
            means = source.fit._means(linear)
            gradients = self._gradients(rest.pieces + own.pieces, self._jacobian_at(linear, means))
            yield Sums(np.einsum("ki,i->k", means, self._weights), gradients)

    def slope(self, column: str) -> Iterator[Sums]:
        """Yield the mean's derivative by a numeric column."""
        design = self._scored.block.slopes(column)
        values, gradients = self._along(self._source.linear(self._scored.block, design))
        yield Sums(values, gradients + self._gradients(design.pieces, self._jacobian, False))

    def unit_slopes(self) -> Iterator[Sums]:
        """Yield the mean's derivative by each linear predictor, which all bare columns share."""
        for direction in np.eye(len(self._scored.linear)):
            yield self._along(np.broadcast_to(direction[:, None], self._scored.linear.shape))

    def _along(self, direction: Floats) -> Sums:
        """The derivative along a direction of the linear predictors, held fixed."""
        values = np.einsum("kli,li,i->k", self._jacobian, direction, self._weights)
        pieces = self._scored.block.design.pieces
        return Sums(values, self._gradients(pieces, self._curvature(direction)))

    def _jacobian_at(self, linear: Floats, means: Floats) -> Floats:
        jacobian: Floats = self._link.jacobian(linear, means)
        return jacobian

    def _curvature(self, direction: Floats) -> Floats:
        linear = self._scored.linear
        curvature: Floats = self._link.curvature(linear, self._means, self._jacobian, direction)
        return curvature

    def _by_intercepts(self, by_linear: Floats) -> Floats:
        """Turn derivatives by the linear predictors into those by their intercepts."""
        return by_linear[:, None]

    def _gradients(self, pieces: list[Piece], by_linear: Floats, has_ones: bool = True) -> Floats:
        fit, shape = self._source.fit, by_linear.shape[:2]
        if fit.cov is None:
            return np.empty((*shape, 0))
        first, vectors = (
            fit._n_intercepts,
            (by_linear * self._weights).reshape(-1, len(self._weights)),
        )
        sums = np.zeros((len(vectors), first + self._source.coef.shape[1]))
        if first and has_ones:
            sums[:, :first] = self._by_intercepts(vectors.sum(axis=1))
        add_transposed(pieces, vectors, sums[:, first:])
        return sums.reshape(*shape, sums.shape[1])


def row_weights(source: RowPass, **arguments: Any) -> Floats:
    """Return the product of those that were given; NaN where one is missing."""
    product = np.broadcast_to(1.0, source.n_rows)
    for name, value in arguments.items():
        if (values := source.numbers(value, name)) is not None:
            if (row := first_row((values < 0) | np.isinf(values))) is not None:
                raise InputError(
                    f"{name} is {values[row]} in row {row}; pass finite numbers, none negative"
                )
            product = product * values
    return product


@contextmanager
def dropping_as_remedy() -> Iterator[None]:
    """Scoring advises NaN for a bad row, which an average has no place for."""
    try:
        yield
    except InputError as error:
        message = str(error).replace('"nan" to get NaN for', '"drop" to leave out')
        error.args = (message.replace('unseen="nan" or ', ""),)
        raise

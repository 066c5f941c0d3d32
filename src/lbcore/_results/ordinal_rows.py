"""What an ordinal fit makes of new rows, where the thresholds' own part matters."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from lbcore._core.objectives.thresholds import Thresholds
from lbcore._data.arrays import Array, Floats
from lbcore._data.batch import rows_by_group
from lbcore._data.pieces import means_of, times
from lbcore._data.quadratic import QuadraticRows
from lbcore._links import LINKS
from lbcore._results.averages import BlockSums
from lbcore._results.delta import Covariance, root
from lbcore._results.prediction import class_labels
from lbcore._results.row_pass import RowPass, Scored

if TYPE_CHECKING:
    from lbcore._results.ordinal import OrdinalFit

_CERTAIN_LOGIT = 1000  # gives a probability of exactly 0 or 1, as infinity would


class OrdinalSums(BlockSums):
    """Each class's probability is an output of the one linear predictor."""

    def _derivatives(self, linear: Floats) -> Floats:
        cuts = cast("OrdinalFit", self._source.fit)._cuts
        return cuts.derivatives(linear[0]).transpose(0, 2, 1)

    def _jacobian_at(self, linear: Floats, means: Floats) -> Floats:
        jacobian: Floats = (means * self._derivatives(linear)[1])[:, None]
        return jacobian

    def _curvature(self, direction: Floats) -> Floats:
        _, slopes, _, _, bends = self._derivatives(self._scored.linear)
        second = np.where(self._means > 0, self._means * (slopes * slopes - bends), 0)
        curvature: Floats = second[:, None] * direction
        return curvature

    def _by_intercepts(self, by_linear: Floats) -> Floats:
        """P(y <= k) depends on its threshold as it does on minus the linear predictor."""
        cumulative = np.diag(-by_linear[:-1].cumsum())
        by_thresholds: Floats = np.diff(cumulative, axis=0, prepend=0, append=0)
        return by_thresholds


def class_intervals(fit: "OrdinalFit", source: RowPass, quantile: float) -> Floats:
    """Return rows by classes by (lower, upper), made on the scale of each class's log odds."""
    covariance, cuts, n = Covariance(fit), fit._cuts, len(fit.thresholds)
    matrix, result = covariance.matrix, np.empty((source.n_rows, n + 1, 2))
    # The outermost ends of the classes are constants.
    ends, end_sizes = np.pad(matrix.diagonal()[:n], 1), np.pad(covariance.variances[:n], 1)
    between = np.pad(matrix.diagonal(1)[: n - 1], 1)

    def fill(scored: Scored) -> None:
        pieces, n_rows = scored.block.design.pieces, scored.linear.shape[1]
        logs, slope, upper, lower, _ = cuts.derivatives(scored.linear[0])
        rows = QuadraticRows(pieces, n_rows, False)
        with_ends = np.pad(times(pieces, matrix[:n, n:], n_rows).T, ((0, 0), (1, 1)))
        variances = slope**2 * rows.forms(matrix[n:, n:])[:, None]
        variances += upper * (upper * ends[1:] - 2 * slope * with_ends[:, 1:])
        variances += lower * (lower * ends[:-1] - 2 * slope * with_ends[:, :-1])
        variances += 2 * upper * lower * between
        sizes = slope**2 * rows.squares(covariance.variances[n:])[:, None]
        sizes += upper**2 * end_sizes[1:] + lower**2 * end_sizes[:-1]
        rest = -np.expm1(logs)
        is_certain = (rest == 0) | (np.exp(logs) == 0)
        half_width = np.where(is_certain, 0, quantile * root(variances, sizes) / rest)
        logits = np.clip(logs - np.log(rest), -_CERTAIN_LOGIT, _CERTAIN_LOGIT)
        for side, end in enumerate((logits - half_width, logits + half_width)):
            result[scored.rows, :, side] = means_of(end, LINKS["logit"].kernels)

    for _ in source.map(fill, min(len(fit.coef), 64) + 8 * (n + 1)):
        pass
    return result


def score_in_batch(
    template: "OrdinalFit",
    method: str,
    X: Any,
    options: dict[str, Any],
    params: Floats,
    codes: Array,
) -> Array:
    """Cut each row's linear predictor at the thresholds of its own problem."""
    linear = template.predict_linear(X, **options)
    if method == "predict_linear":
        return linear
    n_classes, link = len(template.classes), LINKS[template.link].kernels
    shares = np.full((len(linear), n_classes), np.nan)
    order, starts = rows_by_group(codes, np.flatnonzero(codes >= 0), len(params))
    for problem in np.flatnonzero(np.diff(starts)).tolist():
        rows = order[starts[problem] : starts[problem + 1]]
        shares[rows] = Thresholds(link, params[problem, : n_classes - 1]).shares(linear[rows])
    if method == "predict":
        return shares
    likeliest = np.where(np.isnan(linear), -1, shares.argmax(axis=1))
    return class_labels(template.classes, likeliest, allow_blank=options.get("missing") == "nan")

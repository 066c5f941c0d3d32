"""Each term's part of each row's linear predictor."""

from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.machine import require_memory
from lbcore._data.pieces import times
from lbcore._results.row_pass import RowOptions, RowPass, Scored

if TYPE_CHECKING:
    from lbcore._results.linear import LinearFit


def contributions(fit: "LinearFit", X: Any, options: RowOptions) -> Floats:
    """Return rows by terms, with an axis of classes between if there are several."""
    source = RowPass(fit, X, options, needs_offsets=False)
    coef, widths = source.coef, list(fit._schema.terms.values())
    shape = source.n_rows, len(coef), len(widths)
    require_memory(
        8 * shape[0] * shape[1] * shape[2],
        f"a table of {shape[0]:,} rows by {shape[2]:,} terms",
        "pass fewer rows at once",
    )
    result = np.zeros(shape)
    # Of the terms that start at one place, all but the last have no columns.
    term_at = dict(zip(accumulate(widths, initial=0), range(len(widths)), strict=False))

    def fill(scored: Scored) -> None:
        out = result[scored.rows]
        for piece in scored.block.design.pieces:
            if not (own := coef[:, piece.columns]).size:
                continue
            term = term_at[piece.first]
            if piece.is_coded or widths[term] > 1:
                out[:, :, term] = times([piece], coef, len(out)).T
            else:  # each column is a term
                np.multiply(piece.matrix()[:, None], own, out[:, :, term : term + own.shape[1]])
        out[scored.is_blank] = np.nan

    for _ in source.map(fill, shape[1] * shape[2]):
        pass
    return result if fit.params.ndim == 2 else result[:, 0]

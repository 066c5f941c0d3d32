"""Build the function that scores one row."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from lbcore._core.objectives.thresholds import Thresholds
from lbcore._core.scoring.scorer import RowScorer
from lbcore._data.frames import check_order, labels_of
from lbcore._data.options import check_choice
from lbcore._data.scoring import MISSING_RULES, UNSEEN_RULES
from lbcore._errors import InputError
from lbcore._io.absorbed import AbsorbedScorer
from lbcore._io.formula_scorer import term_scorer
from lbcore._results.fit import Fit
from lbcore._results.prediction import check_offset_order


def new_scorer(fit: Fit, missing: str, unseen: str) -> Callable[..., Any]:
    """Lay out the slopes, then each factor's effects, as the compiled scorer reads them."""
    check_choice("missing", missing, MISSING_RULES)
    check_choice("unseen", unseen, UNSEEN_RULES)
    if fit._absorbed is not None:
        score = new_scorer(fit._with_effects_as_offset(), missing, unseen)
        fallback = partial(_score_as_batch, fit, {"missing": missing, "unseen": unseen})
        return AbsorbedScorer(fit, fit._absorbed, score, fallback, (missing, unseen))
    terms, schema = fit._terms(), fit._schema
    of_numbers, of_levels = count(), count(terms.slopes.shape[1])
    positions: dict[str, Any] = {
        column: next(of_numbers)
        if levels is None
        else dict(zip(levels, count() if schema.formula else of_levels, strict=False))
        for column, levels in zip(schema.columns, schema.levels, strict=True)
    }
    if fit._absent and unseen != "reference":
        for column, label in map(schema.all_levels.__getitem__, fit._absent):
            del positions[column][label]  # so that `predict` gets the row, and warns
    never_empty = np.zeros((len(terms.intercept), 1))
    has_levels = schema.has_factors or schema.formula is not None
    options = {"missing": missing, "unseen": unseen} if has_levels else {"missing": missing}
    return RowScorer(
        schema.columns,
        tuple(positions.values()),
        np.ascontiguousarray(np.hstack([terms.slopes, *terms.effects.values(), never_empty])),
        np.ascontiguousarray(terms.intercept),
        terms.link.kernels,
        terms.columns,
        terms.has_offset,
        terms.has_exposure,
        partial(_score_as_batch, fit, options),
        None if schema.formula is None else term_scorer(schema, schema.formula),
        None if terms.thresholds is None else Thresholds(terms.link.kernels, terms.thresholds),
    ).score


def _score_as_batch(
    fit: Any, options: dict[str, Any], row: Any, offset: Any, exposure: Any, absorb: Any = None
) -> Any:
    if isinstance(row, Mapping):
        row = [row]
    elif isinstance(row, list | tuple):
        check_order("the row", labels_of(row, "row"), fit._schema.columns)
        # As objects, or NumPy would turn a large integer label beside a float into a float.
        row = np.fromiter(row, object, len(row))[None]
    if offset is not None:
        check_offset_order(fit, offset)
        options = options | {"offset": [offset]}
    if exposure is not None:
        options = options | {"exposure": [exposure]}
    if absorb is not None:
        options = options | {"absorb": absorb}
    result = fit.predict(row, **options)
    if len(result) != 1:
        raise InputError(f"a scorer takes one row, not {len(result):,}; use predict for a table")
    return float(result[0]) if result.ndim == 1 else result[0]


_score_as_batch.__module__ = "lbcore._serving.scorer"  # the name that pickles keep

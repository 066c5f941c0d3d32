"""Absorbed effects in the one-row scorer, where they enter as an offset does."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

from lbcore._data.frames import is_scalar
from lbcore._errors import InputError, listing
from lbcore._results.absorbed import Absorbed


class AbsorbedScorer:
    """It looks each label up in a dictionary, and leaves any other row to `predict`.

    The labels are in the row, by name or after its other entries; or else they are `absorb`.
    """

    def __init__(
        self,
        fit: Any,
        absorbed: Absorbed,
        score: Callable[..., Any],
        fallback: Callable[..., Any],
        options: tuple[str, str],
    ) -> None:
        self._fit, self._score, self._fallback, self._options = fit, score, fallback, options
        self._columns, self._needs_offset = absorbed.columns, fit._has_offset
        self._width = len(fit._schema.columns)
        self._lookups = [
            (itemgetter(*factor.columns), absorbed.by_label[factor.name])
            for factor in absorbed.factors
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._fit, *self._options)

    def __call__(
        self, row: Any, *, offset: Any = None, exposure: Any = None, absorb: Any = None
    ) -> Any:
        labels = row
        if absorb is not None or type(row) is not dict:
            row, labels = self._split(row, absorb)
            absorb = None if labels is row else labels
        if offset is not None or not self._needs_offset:
            try:
                total = 0.0 if offset is None else offset
                for label_of, effects in self._lookups:
                    total = total + effects[label_of(labels)]
            except (LookupError, TypeError):
                pass
            else:
                return self._score(row, offset=total, exposure=exposure)
        return self._fallback(row, offset, exposure, absorb)

    def _split(self, row: Any, absorb: Any) -> tuple[Any, Any]:
        """Return the row's own columns, and its labels by name."""
        if absorb is None:
            if hasattr(row, "_asdict") or hasattr(row, "to_dict"):
                named = row._asdict() if hasattr(row, "_asdict") else row.to_dict()
                row = named if named.keys() >= set(self._columns) else row
            if isinstance(row, Mapping) or is_scalar(row) or len(row) <= self._width:
                return row, row
            row, absorb = row[: self._width], row[self._width :]
        if isinstance(absorb, Mapping):
            return row, absorb
        given = [absorb] if is_scalar(absorb) else absorb
        if len(given) != len(self._columns):
            raise InputError(
                f"the model absorbs {listing(self._columns)}, but the row has {len(given)} labels; "
                "pass one for each, after its other entries or as absorb="
            )
        return row, dict(zip(self._columns, given, strict=True))


def _rebuild(fit: Any, missing: str, unseen: str) -> Any:
    return fit.scorer(missing=missing, unseen=unseen)

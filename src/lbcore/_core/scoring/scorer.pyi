from collections.abc import Callable
from typing import Any

from lbcore._core.objectives.links import LinkKernels
from lbcore._core.objectives.thresholds import Thresholds
from lbcore._core.runtime.arrays import Floats
from lbcore._core.scoring.terms import TermScorer

class RowScorer:
    def __init__(
        self,
        names: tuple[str, ...],
        positions: tuple[int | dict[Any, int], ...],
        effects: Floats,
        intercept: Floats,
        link: LinkKernels,
        columns: str,
        needs_offset: bool,
        needs_exposure: bool,
        fallback: Callable[..., Any],
        terms: TermScorer | None = None,
        thresholds: Thresholds | None = None,
    ) -> None: ...
    @property
    def score(self) -> Callable[..., Any]: ...

from typing import Any

from lbcore._core.batch.departures import CandidateReader
from lbcore._core.batch.fitter import Fitter
from lbcore._core.runtime.arrays import Floats
from lbcore._core.solvers.base import Solver

class ScreenFitter(Fitter):
    reader: CandidateReader
    def __init__(
        self,
        reader: CandidateReader,
        base: Solver,
        refit: Solver | None,
        pinned: Solver | None,
        base_values: Floats,
        is_warm: bool,
        *arguments: Any,
    ) -> None: ...

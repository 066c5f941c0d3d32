from typing import Any

from lbcore._core.batch.moments import Moments
from lbcore._core.batch.screen import ScreenFitter
from lbcore._core.batch.series import Series

BEST_TOGETHER: int

class GLMScreenFitter(ScreenFitter):
    def __init__(
        self, moments: Moments, null_moments: Moments | None, series: Series | None, *arguments: Any
    ) -> None: ...

from collections.abc import Sequence
from typing import Any

from lbcore._core.design.base import Design

class FactorDesign(Design):
    def __init__(self, parts: Sequence[Any], n_rows: int, intercept: bool) -> None: ...

from typing import Any

from lbcore._core.design.base import Design
from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.arrays import Floats
from lbcore._core.runtime.threads import ThreadPool

class Regression(Objective):
    design: Design
    n_predictors: int
    lead: int
    is_wide: bool
    has_table: bool
    recursion_bytes: int
    def __init__(self, design: Design, pool: ThreadPool, **arguments: Any) -> None: ...
    def prepare(self) -> int: ...
    def per_parameter(self, by_column: Floats) -> Floats: ...

from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.threads import ThreadPool

class Custom(Objective):
    def __init__(self, function: Any, bound_check: Any, pool: ThreadPool) -> None: ...

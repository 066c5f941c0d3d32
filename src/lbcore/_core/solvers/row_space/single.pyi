from collections.abc import Callable
from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.base import Solver

class RowSpaceFit(Solver):
    def __init__(
        self,
        objective: Objective,
        new_solver: Callable[..., Solver],
        require_room: Callable[[], None],
        **options: Any,
    ) -> None: ...

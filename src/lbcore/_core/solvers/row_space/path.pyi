from typing import Any

from lbcore._core.objectives.base import Objective
from lbcore._core.solvers.lasso.penalised import Penalised

class RowSpacePath(Penalised):
    def __init__(self, objective: Objective, **options: Any) -> None: ...

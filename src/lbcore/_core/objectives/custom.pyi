from lbcore._core.objectives.base import Objective
from lbcore._core.team import Team
from lbcore._maximize.function import Function
from lbcore._maximize.promises import Promises

class Custom(Objective):
    def __init__(self, function: Function, promises: Promises, team: Team) -> None: ...

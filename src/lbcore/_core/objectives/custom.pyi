from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.threads import Team
from lbcore._drivers.maximize.bound_check import Promises
from lbcore._drivers.maximize.function import Function

class Custom(Objective):
    def __init__(self, function: Function, promises: Promises, team: Team) -> None: ...

from lbcore._core.objectives.base import Objective
from lbcore._core.runtime.threads import ThreadPool
from lbcore._drivers.maximize.bound_check import BoundCheck
from lbcore._drivers.maximize.function import Function

class Custom(Objective):
    def __init__(self, function: Function, bounds: BoundCheck, pool: ThreadPool) -> None: ...

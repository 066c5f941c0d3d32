from collections.abc import Callable

from lbcore._core.solvers.base import Solver

class NullModel:
    def __init__(self, new_solver: Callable[[], Solver], follows_rows: bool = False) -> None: ...
    def beside(self, solver: Solver) -> tuple[float, list[float]]: ...

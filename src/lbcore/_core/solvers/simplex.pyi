from typing import Any, Protocol, Self

from lbcore._core.objectives.working_set import Expansion, WorkingSet
from lbcore._core.runtime.arrays import Array, Floats
from lbcore._core.solvers.base import Solver

class OnSimplex(Protocol):
    working_set: WorkingSet
    caps_curvature: bool
    latest: Expansion
    null_value: float
    n_rows: int
    def surrogate(self) -> Self | None: ...
    def expand(self, params: Floats, members: Array, capped: bool = False) -> Expansion: ...

def new_simplex_solver(objective: OnSimplex, method: str, **options: Any) -> Solver: ...
def reached(solver: Solver) -> Expansion | None: ...
def gain_bound(objective: OnSimplex, expansion: Expansion) -> float: ...

from collections.abc import Callable
from typing import Any

from lbcore._core.runtime.arrays import Array, Floats, Rows
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.covariance import Covariance

class Results:
    arrays: dict[str, Array]
    def __init__(
        self, count: int, size: int, has_cov: bool, n_statistics: int, baseline_starts: Rows = None
    ) -> None: ...

class Fitter:
    def __init__(
        self,
        results: Results,
        solver: Solver,
        covariance: Covariance | None,
        new_null_solver: Callable[[], Solver],
        start: Floats | None,
        restarts: bool,
    ) -> None: ...

class GroupFitter(Fitter):
    def __init__(self, rows: Rows, starts: Array, *arguments: Any) -> None: ...

def fit_chunks(pool: ThreadPool, fitters: list[Fitter], problems: Array, bounds: Array) -> None: ...
